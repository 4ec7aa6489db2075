import { Readable } from 'node:stream';
import { createAdaptorServer } from '@hono/node-server';
import { Hono } from 'hono';
import { listen, type ScoredServer } from '../board.ts';
import { HOME, ROUTES, brokenLines, lines, routeList, slowly } from './content.ts';

function streamed(source: AsyncIterable<Buffer>): Response {
  return new Response(Readable.toWeb(Readable.from(source)) as ReadableStream);
}

function app() {
  // A Response has no trailers.
  const offered = ROUTES.filter((name) => name !== 'trailers');
  return new Hono()
    .onError((_, c) => c.text('Internal Server Error', 500))
    .get('/', (c) => c.text(HOME))
    .get('/conformance/routes', (c) => c.text(routeList(offered)))
    .post('/conformance/echo', async (c) => c.body(await c.req.arrayBuffer()))
    .all('/conformance/field', async (c) => {
      await c.req.arrayBuffer();
      return c.text(c.req.header('x-probe') ?? '');
    })
    .get('/conformance/stream', () => streamed(lines()))
    .get('/conformance/broken', () => streamed(brokenLines()))
    .get('/conformance/no-content', (c) => c.body(null, 204))
    .get('/conformance/not-modified', (c) => c.body(null, 304))
    .get('/conformance/cookies', (c) => c.body(null, 200, { 'set-cookie': ['a=1', 'b=2'] }))
    .get('/conformance/slow', async (c) => c.text(await slowly()));
}

export const hono: ScoredServer = {
  name: 'Hono',
  package: 'hono',
  // The adapter would otherwise replace Request and Response for every other server in this process.
  start: () => listen(createAdaptorServer({ fetch: app().fetch, overrideGlobalObjects: false })),
};
