import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { listen } from '../../../scoreboard/board.ts';
import { BASE, FLAGS, HARBOUR } from '../../../scoreboard/rest/content.ts';
import { READERS, WRITERS } from './formats.ts';

export const DOCUMENT = {
  openapi: '3.1.0',
  info: { title: 'Fixtures', version: '1' },
  paths: {
    '/documents/{name}': {
      parameters: [{ $ref: '#/components/parameters/name' }],
      get: { operationId: 'read' },
      put: { operationId: 'write' },
    },
  },
  components: { parameters: { name: { name: 'name', in: 'path', required: true, schema: {} } } },
};

/**
 * A REST server that owes nothing to ours. A fault changes what it hears (`request`), what it says
 * (`reply`), one of its formats (`readers`, `writers`) or how it streams (`rows`).
 */
export function start({
  request = (asked) => asked,
  reply = (answer) => answer,
  rows = echoRows(),
  ...own
} = {}) {
  const app = {
    readers: { ...READERS, ...own.readers },
    writers: { ...WRITERS, ...own.writers },
    stored: new Map(),
  };
  const serve = async (incoming, response) => {
    const { method, url, headers } = incoming;
    const path = url.slice(BASE.length + 1);
    if (path === 'rows') return rows(incoming, response);
    const asked = { method, path, ...headers, body: await buffer(incoming) };
    const { status, body = '', ...fields } = reply(answerTo(request(asked), app), asked);
    response
      .writeHead(status, Object.fromEntries(Object.entries(fields).filter(([, value]) => value)))
      .end(body);
  };
  const server = createServer((incoming, response) => {
    serve(incoming, response).catch(() => response.socket?.end());
  });
  return listen(server, { ...FLAGS, openapi: `${BASE}/openapi.json` });
}

export function echoRows({
  decode = (incoming) => incoming.setEncoding('utf8'),
  write = (line) => `${JSON.stringify(JSON.parse(line))}\n`,
} = {}) {
  return async (incoming, response) => {
    let rest = '';
    for await (const text of decode(incoming)) {
      const lines = (rest + text).split('\n');
      rest = lines.pop();
      for (const line of lines) response.write(write(line));
    }
    response.end();
  };
}

export function problem(status, detail, members = {}) {
  const body = JSON.stringify({ status, detail, ...members });
  return { status, 'content-type': 'application/problem+json', body };
}

function answerTo(asked, app) {
  const { method, path } = asked;
  if (path === 'openapi.json') return represent(DOCUMENT, asked, app);
  if (path.startsWith('documents/')) return answerDocument(asked, app.stored);
  if (path === 'echo' || path === 'orders') return answerPost(asked, app);
  if (path !== 'harbour') return problem(404, 'No such resource');
  if (method === 'OPTIONS') return { status: 204, allow: 'GET, HEAD' };
  const answer = represent(HARBOUR, asked, app);
  const etag = `"${answer['content-type']}"`;
  return asked['if-none-match'] === etag ? { status: 304, etag } : { ...answer, etag };
}

function represent(value, { accept = '*/*' }, { writers }) {
  const weights = Object.fromEntries(
    accept
      .toLowerCase()
      .split(', ')
      .map((range) => `${range};q=1`.split(';q=')),
  );
  const weigh = (type) => Number(weights[type] ?? weights['*/*'] ?? 0);
  const [type] = Object.keys(writers).sort((left, right) => weigh(right) - weigh(left));
  if (weigh(type) === 0) return problem(406, 'No such format');
  return { status: 200, 'content-type': type, vary: 'Accept', body: writers[type](value) };
}

function answerPost(asked, app) {
  if (asked.method !== 'POST') return { status: 405, allow: 'POST' };
  const read = app.readers[asked['content-type'].toLowerCase().split(';')[0]];
  const coding = asked['content-encoding'];
  if (read === undefined || (coding ?? 'gzip') !== 'gzip') return problem(415, 'No such format');
  let value;
  try {
    value = read(String(coding ? gunzipSync(asked.body) : asked.body));
  } catch {
    return problem(400, 'The body does not parse');
  }
  if (asked.path === 'echo') return represent(value, asked, app);
  const order = { sku: value.sku, quantity: Number(value.quantity), tags: [value.tags].flat() };
  return order.quantity >= 1 ? represent(order, asked, app) : problem(422, 'The quantity is not valid');
}

function answerDocument({ method, path, body, ...asked }, stored) {
  const current = stored.get(path);
  const etag = current && `"${current.toString('hex')}"`;
  if (asked['if-match']?.split(', ').includes(etag) === false) return problem(412, 'Stale');
  if (asked['if-none-match'] === '*' && current) return problem(412, 'It exists');
  if (method === 'GET')
    return current ? { status: 200, etag, body: current } : problem(404, 'No such document');
  if (method === 'PUT') stored.set(path, body);
  else stored.delete(path);
  return { status: current ? 204 : 201 };
}
