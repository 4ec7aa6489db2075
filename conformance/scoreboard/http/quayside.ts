import { reply, text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import type { ScoredServer } from '../board.ts';
import { HOME, brokenLines, lines, routeList, slowly } from './content.ts';

// The checks provoke errors on purpose.
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

/** A home page, and the fixture routes under /conformance. */
export function fixtureApp() {
  return router()
    .get('/', () => text(HOME))
    .get('/conformance/routes', () => text(routeList()))
    .post('/conformance/echo', async (request) => reply(await request.bytes()))
    .get('/conformance/field', (request) => text(request.headers.get('x-probe') ?? ''))
    .post('/conformance/field', async (request) => {
      await request.bytes();
      return text(request.headers.get('x-probe') ?? '');
    })
    .get('/conformance/stream', () => reply(lines()))
    .get('/conformance/trailers', () =>
      reply(lines(), { headers: { trailer: 'x-lines' }, trailers: { 'x-lines': '3' } }),
    )
    .get('/conformance/broken', () => reply(brokenLines()))
    .get('/conformance/no-content', () => reply(null, { status: 204 }))
    .get('/conformance/not-modified', () => reply(null, { status: 304 }))
    .get('/conformance/cookies', () => reply(null, { headers: { 'set-cookie': ['a=1', 'b=2'] } }))
    .get('/conformance/slow', async () => text(await slowly()));
}

export const quayside: ScoredServer = {
  name: 'Quayside',
  async start() {
    const server = await serve(fixtureApp(), { port: 0, logger: SILENT });
    return { url: String(server.url), close: () => server.close() };
  },
};
