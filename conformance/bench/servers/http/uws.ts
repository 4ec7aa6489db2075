import type { Start } from '../setup.ts';
import { type UwsResponse, serveUws } from '../uws.ts';
import { JSON_TYPE, findUser, user } from './content.ts';

function send(response: UwsResponse, value: unknown): void {
  response.writeHeader('Content-Type', JSON_TYPE).end(JSON.stringify(value));
}

export const start: Start = () =>
  serveUws((app) => {
    app.get('/users/:id', (response, request) => send(response, user(request.getParameter(0))));
    app.get('/async/:id', (response, request) => {
      let aborted = false;
      response.onAborted(() => (aborted = true));
      void findUser(request.getParameter(0)).then((found) => {
        if (!aborted) response.cork(() => send(response, found));
      });
    });
    app.post('/echo', (response) => {
      const chunks: Buffer[] = [];
      response.onAborted(() => {});
      response.onData((chunk, last) => {
        // A chunk is only lent, so one that must wait for the next is copied.
        chunks.push(Buffer.from(last ? chunk : chunk.slice(0)));
        if (last) send(response, JSON.parse(Buffer.concat(chunks).toString()));
      });
    });
  });
