import { type RequestListener, type ServerResponse, createServer } from 'node:http';
import { type Start, listen } from '../setup.ts';
import { JSON_TYPE, findUser, user } from './content.ts';

function send(response: ServerResponse, value: unknown): void {
  const body = JSON.stringify(value);
  response.writeHead(200, { 'Content-Type': JSON_TYPE, 'Content-Length': Buffer.byteLength(body) }).end(body);
}

const app: RequestListener = (request, response) => {
  const { method, url = '' } = request;
  if (method === 'GET' && url.startsWith('/users/')) {
    send(response, user(url.slice('/users/'.length)));
  } else if (method === 'GET' && url.startsWith('/async/')) {
    void findUser(url.slice('/async/'.length)).then((found) => send(response, found));
  } else if (method === 'POST' && url === '/echo') {
    const chunks: Buffer[] = [];
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('end', () => send(response, JSON.parse(Buffer.concat(chunks).toString())));
  } else {
    response.writeHead(404).end();
  }
};

export const start: Start = async ({ tls }) =>
  listen(tls ? (await import('node:https')).createServer(tls, app) : createServer(app));
