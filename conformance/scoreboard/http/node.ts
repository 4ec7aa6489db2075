import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { listen, type ScoredServer } from '../board.ts';
import { HOME, brokenLines, lines, routeList, slowly } from './content.ts';

type Route = (request: IncomingMessage, response: ServerResponse) => unknown;

const routes: Record<string, Route> = {
  '/': (_, response) => response.end(HOME),
  '/conformance/routes': (_, response) => response.end(routeList()),
  '/conformance/echo': async (request, response) => response.end(await buffer(request)),
  '/conformance/field': async (request, response) => {
    await buffer(request);
    response.end(request.headers['x-probe']);
  },
  '/conformance/stream': (_, response) => pipeline(lines(), response),
  '/conformance/trailers': (_, response) => {
    response.setHeader('trailer', 'x-lines').addTrailers({ 'x-lines': '3' });
    return pipeline(lines(), response);
  },
  '/conformance/broken': (_, response) => pipeline(brokenLines(), response),
  '/conformance/no-content': (_, response) => response.writeHead(204).end(),
  '/conformance/not-modified': (_, response) => response.writeHead(304).end(),
  '/conformance/cookies': (_, response) => response.setHeader('set-cookie', ['a=1', 'b=2']).end(),
  '/conformance/slow': async (_, response) => response.end(await slowly()),
};

// node:http has no router, so finding the path is this file's work and is done leniently.
async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const path = request.url?.replace(/^https?:\/\/[^/]*|[?#].*/gi, '') || '/';
  const route = Object.hasOwn(routes, path) ? routes[path] : undefined;
  response.setHeader('content-type', 'text/plain');
  await (route ? route(request, response) : response.writeHead(404).end());
}

export const node: ScoredServer = {
  name: 'node:http',
  version: () => process.versions.node,
  start: () =>
    listen(
      createServer((request, response) => void handle(request, response).catch(() => response.destroy())),
    ),
};
