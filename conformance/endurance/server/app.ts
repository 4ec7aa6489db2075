// The app under trial. It uses every package, through the public API alone.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { eta, files } from '@quayside/files';
import { type Handler, type HttpRequest, json, reply, text } from '@quayside/http-core';
import * as fields from '@quayside/http-core/fields';
import type { Hub } from '@quayside/push';
import { compress, router } from '@quayside/session';
import { cgi, proxy, scgi } from '@quayside/session/gateway';
import { basicAuth, bearerAuth, cors, trustProxies } from '@quayside/session/middleware';
import { api } from './api.ts';
import { testimony } from './content.ts';
import { origin } from './origin.ts';
import type { ServerSetup } from './protocol.ts';
import { push } from './push.ts';

/** Reads every field that Quayside has a parser for. */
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

/** The name of each part, and the content of each file. `listForm` must give the same. */
async function listParts(request: HttpRequest) {
  const parts = [];
  for await (const part of request.parts()) {
    parts.push([part.name, part.filename ? Buffer.from(await part.bytes()).toString('hex') : null]);
  }
  return json(parts);
}

async function listForm(request: HttpRequest) {
  const parts = [];
  for (const [name, value] of await request.form()) {
    const isFile = typeof value !== 'string' && value.name !== '';
    parts.push([name, isFile ? Buffer.from(await value.arrayBuffer()).toString('hex') : null]);
  }
  return json(parts);
}

/** `behind` holds the URLs of the listeners that serve `origin()`. */
export function createApp(setup: ServerSetup, hub: Hub, behind: { http: string; scgi: string }): Handler {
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
    .post('/upload/parts', listParts)
    .post('/upload/form', listForm)
    .mount('/push', push(hub))
    .mount('/api', api())
    // The request's content is the program's output.
    .mount('/cgi', cgi('cat', { onLocalRedirect: origin() }))
    .mount('/proxy', proxy(behind.http))
    .mount('/scgi', scgi(behind.scgi));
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

export const proxied: Handler = ({ clientAddress }) => text(`<client ${clientAddress}>`);
