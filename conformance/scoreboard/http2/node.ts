// The fixture routes on node:http2. Bun runs this module too, through `bun.ts`.
import { createServer, type Http2Server, type Http2ServerRequest } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { routeList } from '../http/content.ts';

/** What each server sends at its URL: enough for a few dozen replies to fill the window of a connection. */
export const PAGE = 'page'.repeat(400);

async function content(request: Http2ServerRequest): Promise<string | Buffer> {
  if (request.url === '/conformance/routes') return routeList(['echo', 'field']);
  if (request.url === '/conformance/echo') return buffer(request);
  return request.url === '/conformance/field' ? String(request.headers['x-probe'] ?? '') : PAGE;
}

export function nodeHttp2Server(): Http2Server {
  return createServer((request, response) => {
    content(request).then(
      (body) => response.end(body),
      () => response.destroy(),
    );
  });
}
