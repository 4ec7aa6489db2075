import { Readable } from 'node:stream';
import createApp from 'fastify';
import { listen, type ScoredServer } from '../board.ts';
import { HOME, brokenLines, lines, routeList, slowly } from './content.ts';

async function start() {
  const app = createApp();
  app.addContentTypeParser('application/octet-stream', { parseAs: 'buffer' }, (_, body, done) =>
    done(null, body),
  );
  await app
    .get('/', () => HOME)
    .get('/conformance/routes', () => routeList())
    .post('/conformance/echo', (request) => request.body)
    .all('/conformance/field', (request) => request.headers['x-probe'])
    .get('/conformance/stream', () => Readable.from(lines()))
    .get('/conformance/trailers', (_, reply) =>
      reply.trailer('x-lines', async () => '3').send(Readable.from(lines())),
    )
    .get('/conformance/broken', () => Readable.from(brokenLines()))
    .get('/conformance/no-content', (_, reply) => reply.code(204).send())
    .get('/conformance/not-modified', (_, reply) => reply.code(304).send())
    .get('/conformance/cookies', (_, reply) => reply.header('set-cookie', ['a=1', 'b=2']).send())
    .get('/conformance/slow', slowly)
    .ready();
  return listen(app.server);
}

export const fastify: ScoredServer = { name: 'Fastify', package: 'fastify', start };
