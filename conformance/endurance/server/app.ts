// The app under trial. It uses every package, through the public API alone.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { eta, files } from '@quayside/files';
import { type Handler, type HttpRequest, HttpError, json, reply, text } from '@quayside/http-core';
import * as fields from '@quayside/http-core/fields';
import { type Hub, eventStream, sse, websocket } from '@quayside/push';
import { compress, router } from '@quayside/session';
import { cgi, proxy, scgi } from '@quayside/session/gateway';
import { basicAuth, bearerAuth, cors, trustProxies } from '@quayside/session/middleware';
import { api } from './api.ts';
import { contentOf, digest, testimony } from './content.ts';
import { KiB, type Setup } from './protocol.ts';

const PLAIN = { headers: { 'Content-Type': 'text/plain' } };

function number(request: HttpRequest, name: string, otherwise: number): number {
  const value = Number(request.query.get(name) ?? otherwise);
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new HttpError(400, `${name} is not a count`);
}

async function* repeat<Item>(count: number, item: (index: number) => Item): AsyncGenerator<Item> {
  for (let index = 0; index < count; index++) yield item(index);
}

/** The routes that the gateways lead to as well. */
export function origin() {
  return router()
    .get('/users/:id', ({ params }) => json({ id: params.id }))
    .get('/whole/:label', (request) =>
      reply(contentOf(request.params.label, number(request, 'size', 0)), PLAIN),
    )
    .get('/pieces/:label', (request) => {
      const piece = (index: number) => contentOf(`${request.params.label}-${index}`, 16 * KiB);
      return reply(repeat(number(request, 'count', 2 ** 40), piece), PLAIN);
    })
    .post('/bytes', async (request) => text(digest(await request.bytes())))
    .post('/stream', async (request) => {
      const hash = createHash('sha1');
      for await (const chunk of request.stream()) hash.update(chunk);
      return text(hash.digest('hex'));
    })
    .post('/text', async (request) => json((await request.text()).length))
    .post('/json', async (request) => json(typeof (await request.json())))
    .post('/form', async (request) => json([...(await request.form())].length));
}

/** Reads every field that has a grammar of ours. */
function inspect(request: HttpRequest) {
  const { headers } = request;
  return json({
    url: request.url,
    query: [...request.query].length,
    client: request.clientAddress,
    content: fields.parseMediaType(headers.get('content-type') ?? '')?.essence,
    type: fields.negotiateType(headers.get('accept'), ['text/html;level=1', 'application/json']),
    coding: fields.negotiateCoding(headers.get('accept-encoding'), ['br', 'gzip', 'identity']),
    charset: fields.negotiateCharset(headers.get('accept-charset'), ['utf-8']),
    language: fields.negotiateLanguage(headers.get('accept-language'), ['en-GB', 'de']),
    status: fields.checkPreconditions(request, { etag: '"7"', lastModified: new Date(784_111_777_000) }),
  });
}

function push(hub: Hub) {
  const topic = (request: HttpRequest): string => request.query.get('topic') || 'news';
  return router()
    .get(
      '/echo',
      websocket({ hub, compress: true, protocols: ['chat'], message: (peer, data) => peer.send(data) }),
    )
    .get('/socket', websocket({ hub, open: (peer) => peer.subscribe(topic(peer.request)) }))
    .get('/events', sse({ hub, open: (peer) => peer.subscribe(topic(peer.request)) }))
    .get('/ticks', (request) => eventStream(request, repeat(number(request, 'count', 2 ** 40), String)))
    .post('/publish', async (request) => {
      const data = await request.text();
      const calls = Array.from({ length: number(request, 'times', 1) }, () =>
        hub.publish(topic(request), data),
      );
      return Promise.all(calls).then(
        (ids) => text(ids.at(-1) ?? ''),
        (cause: unknown) =>
          Promise.reject(new HttpError(503, 'The event may not have been stored', { cause })),
      );
    });
}

/** `behind` holds the URLs of the listeners that serve `origin()`. */
export function createApp(setup: Setup, hub: Hub, behind?: { http: string; scgi: string }): Handler {
  const app = router()
    .use('/inspect', trustProxies({ proxies: ['loopback'] }))
    .use('/forwarded', trustProxies({ proxies: ['loopback'], headers: ['forwarded'] }))
    .use(cors({ origin: 'https://app.example' }))
    .use(compress())
    .mount('/', origin())
    .mount('/inspect', inspect)
    .mount('/forwarded', inspect)
    .get('/basic', basicAuth({ verify: (name) => name === 'ada' && { name } }), inspect)
    .get('/bearer', bearerAuth({ verify: (token) => token === 'a.b.c' && {} }), inspect)
    .mount('/push', push(hub))
    .mount('/api', api())
    // The request's content is the program's output.
    .mount('/cgi', cgi('cat', { onLocalRedirect: origin() }));
  if (behind) app.mount('/proxy', proxy(behind.http)).mount('/scgi', scgi(behind.scgi));
  if (setup.outside) {
    app.mount('/outside/http', proxy(`http://${setup.outside}`));
    app.mount('/outside/scgi', scgi(setup.outside, { onLocalRedirect: origin() }));
  }
  const { root, readTimeout } = setup;
  if (root) {
    app.mount('/files', files(root, { listing: true, templates: { '.eta': eta() }, readTimeout }));
    // Opening a FIFO that nobody writes to takes a thread for good, and Node has four for all disk work.
    app.post('/stall-disk', () => {
      for (let thread = 0; thread < 4; thread++) void readFile(join(root, 'fifo'));
      return text('Stalled');
    });
  }
  return app;
}

export const witness: Handler = async ({ method, target, body }) =>
  reply(null, { status: 204, headers: { 'X-Seen': await testimony(method, target, body) } });
