// Ordinary requests to every package, each with the one reply that is right.
import { brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { expectBytes, expectStatus } from '../../src/engine/verdict.ts';
import type { Reply } from '../../src/wire/connection.ts';
import { LAST_CHUNK, type RequestParts, chunk } from '../../src/wire/request.ts';
import { visible } from '../../src/wire/visible.ts';
import { chunked, post } from '../harness/client.ts';
import type { Random } from '../harness/random.ts';
import { FILES } from '../harness/static-root.ts';
import { describe } from '../harness/trial.ts';
import { contentOf, digest } from '../server/content.ts';
import { KiB } from '../server/protocol.ts';

export interface TrafficCall {
  readonly parts: RequestParts;
  readonly status: number;
  /** The content after any coding is undone, or a part of it where the rest is the server's to word. */
  readonly body: string | Buffer | { readonly includes: string };
}

type Make = (random: Random, label: string) => TrafficCall;

const ok = (parts: RequestParts, body: TrafficCall['body']): TrafficCall => ({ parts, status: 200, body });
const coding = (random: Random): string[] =>
  random.pick([[], ['Accept-Encoding: gzip'], ['Accept-Encoding: br']]);
const order = (count: number, customer = 'Acme'): string => JSON.stringify({ customer, count });
const joined = (length: number, piece: (index: number) => string): string =>
  Array.from({ length }, (_, index) => piece(index)).join('');

/** The routes of the origin, reached directly or through a gateway. */
function originCalls(prefix: string): Make[] {
  return [
    (_, label) => ok({ target: `${prefix}/users/${label}` }, `{"id":"${label}"}`),
    (random, label) => {
      const size = random.size(256 * KiB);
      return ok(
        { target: `${prefix}/whole/${label}?size=${size}`, fields: coding(random) },
        contentOf(label, size),
      );
    },
    (random, label) => {
      const count = random.size(16);
      const body = joined(count, (index) => contentOf(`${label}-${index}`, 16 * KiB).toString());
      return ok({ target: `${prefix}/pieces/${label}?count=${count}`, fields: coding(random) }, body);
    },
    (random, label) => {
      const body = contentOf(label, random.size(256 * KiB));
      return ok(
        post(`${prefix}/bytes`, 'text/plain', gzipSync(body), 'Content-Encoding: gzip'),
        digest(body),
      );
    },
    (random, label) => {
      const [piece, count] = [contentOf(label, random.size(32 * KiB)).toString(), random.size(16)];
      return ok(
        chunked(`${prefix}/stream`, chunk(piece).repeat(count) + LAST_CHUNK),
        digest(piece.repeat(count)),
      );
    },
  ];
}

function written(type: string, write: (label: string) => string): Make {
  return (_, label) =>
    ok(post('/api/orders', type, write(label), 'Accept: application/json'), order(7, label));
}

const part = (name: string, value: string): string =>
  `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;

export const CALLS: readonly Make[] = [
  ...['', '/proxy', '/scgi'].flatMap(originCalls),
  (_, label) => ok(post('/cgi', 'text/plain', `Content-Type: text/plain\n\n${label}`), label),
  (random) => ok({ target: '/files/small.txt', fields: coding(random) }, FILES['small.txt']),
  () => ok({ target: '/files/medium.bin' }, FILES['medium.bin']),
  (random) => {
    const [first, length] = [random.below(4096 * KiB), random.size(1024 * KiB)];
    const parts = { target: '/files/large.bin', fields: [`Range: bytes=${first}-${first + length - 1}`] };
    return { parts, status: 206, body: FILES['large.bin'].subarray(first, first + length) };
  },
  () => ({ parts: { target: '/files/small.txt', fields: ['If-None-Match: *'] }, status: 304, body: '' }),
  () => ok({ target: '/files/docs/' }, { includes: 'menu.txt' }),
  (_, label) => ok({ target: `/files/page.eta?name=${label}` }, `Hello, ${label}`),
  (_, label) => ({ parts: { target: `/files/${label}` }, status: 404, body: { includes: 'Not Found' } }),
  () =>
    ok(
      { target: '/basic', fields: [`Authorization: Basic ${btoa('ada:x')}`, 'Accept-Language: de'] },
      { includes: '"de"' },
    ),
  written('application/json', (label) => order(7, label)),
  written('application/yaml', (label) => `customer: ${label}\ncount: 7\n`),
  written('application/xml', (label) => `<o><customer>${label}</customer><count>7</count></o>`),
  written('application/x-www-form-urlencoded', (label) => `customer=${label}&count=7`),
  written(
    'multipart/form-data; boundary=b',
    (label) => `${part('customer', label)}${part('count', '7')}--b--\r\n`,
  ),
  () => ({
    parts: post('/api/orders', 'application/json', '{}'),
    status: 422,
    body: { includes: 'customer' },
  }),
  () => ok({ target: '/api/orders/7', fields: ['Accept: application/yaml'] }, 'customer: Acme\ncount: 7\n'),
  () => ok({ target: '/api/docs' }, { includes: '<title>' }),
  (random) => {
    const count = random.size(500);
    const parts = {
      target: `/api/orders?count=${count}`,
      fields: ['Accept: application/x-ndjson', ...coding(random)],
    };
    return ok(
      parts,
      joined(count, (index) => `${order(index)}\n`),
    );
  },
  (random) => {
    const count = random.size(500);
    return ok(
      post('/api/totals', 'application/x-ndjson', `${order(2)}\n`.repeat(count)),
      `{"total":${2 * count}}`,
    );
  },
  (random) => {
    const count = random.size(500);
    return ok({ target: `/push/ticks?count=${count}` }, { includes: `data: ${count - 1}\n\n` });
  },
];

export function makeCall(make: Make, random: Random): TrafficCall {
  return make(random, `n${random.below(2 ** 40).toString(36)}`);
}

export function expectAnswer(reply: Reply, { parts, status, body }: TrafficCall): void {
  try {
    expectStatus(reply, status);
    const coded = reply.body.length > 0 && reply.fields.get('content-encoding');
    const content = coded ? (coded === 'br' ? brotliDecompressSync : gunzipSync)(reply.body) : reply.body;
    if (typeof body === 'string' || Buffer.isBuffer(body)) expectBytes(content, body);
    else if (!content.includes(body.includes)) expectBytes(content, `... ${body.includes} ...`);
  } catch (cause) {
    const problem = reply.status >= 400 ? `\n${visible(reply.body.toString('latin1', 0, 400))}` : '';
    throw new Error(`${parts.method ?? 'GET'} ${parts.target}: ${describe(cause)}${problem}`, { cause });
  }
}
