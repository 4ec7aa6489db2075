import * as zlib from 'node:zlib';
import { invoke } from '@quayside/http-core';
import { fromFetch } from '@quayside/http-core/fetch';
import { fetch as fetchFromNpm } from 'undici';
import { describe, expect, test } from 'vitest';
import { rawUpstream } from '../support/upstreams.ts';
import { dial, start } from '../support/wire-client.ts';

const TEXT = 'hello';
// One raw block, since Node 20 has no zstd (RFC 8878 §3.1.1).
const zstd = (bytes) =>
  Buffer.concat([
    Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x20, bytes.length, (bytes.length << 3) | 1, 0, 0]),
    bytes,
  ]);
const CODERS = { gzip: zlib.gzipSync, deflate: zlib.deflateSync, br: zlib.brotliCompressSync, zstd };
const encode = (codings) =>
  codings
    .toLowerCase()
    .split(/, ?/)
    .reduce((bytes, name) => CODERS[name.replace('x-', '')]?.(bytes) ?? bytes, Buffer.from(TEXT))
    .toString('latin1');

const OF_THE_BYTES = {
  etag: '"v1"',
  'accept-ranges': 'bytes',
  'content-digest': 'sha-256=:YQ==:',
  'repr-digest': 'sha-256=:YQ==:',
  digest: 'sha-256=YQ==',
  'content-md5': 'YQ==',
};

function message(status, fields, body = '') {
  const lines = Object.entries({ 'content-length': body.length, ...fields }).filter(
    ([, value]) => value !== null,
  );
  return `HTTP/1.1 ${status} X\r\n${lines.map((line) => `${line.join(': ')}\r\n`).join('')}\r\n${body}`;
}

/** What a client gets, less `Date`, from the handler that `handlerFor` makes for an upstream with this answer. */
async function passedOn(
  bytes,
  handlerFor = (url) =>
    ({ method }) =>
      fetch(url, { method }),
  method = 'GET',
) {
  const { url } = await rawUpstream((socket, head) =>
    socket.end(bytes.call?.(null, head) ?? bytes, 'latin1'),
  );
  const client = dial(await start(handlerFor(url)));
  client.parser.requested(method);
  client.send(`${method} / HTTP/1.1\r\nHost: a\r\n\r\n`);
  const answer = await client.next();
  delete answer.headers.date;
  return answer;
}

describe.for([
  ['directly', fetch, (url) => () => fetch(url)],
  ['through fromFetch', fetch, (url) => fromFetch(() => fetch(url))],
  ['as a clone', fetch, (url) => async () => (await fetch(url)).clone()],
  ["from npm's undici", fetchFromNpm, (url) => () => fetchFromNpm(url)],
])('a fetched reply that is returned %s', ([, fetcher, handlerFor]) => {
  test.for([
    'gzip',
    'X-GZip',
    'deflate',
    'br',
    'zstd',
    'gzip, br',
    'zstd,gzip',
    'br, zstd',
    'gzip, unknown',
    'identity, gzip',
    'gzip,',
    'identity',
  ])('describes its bytes after coming as %s', async (codings) => {
    const coded = encode(codings);
    const fields = { ...OF_THE_BYTES, 'content-encoding': codings, 'content-length': `${coded.length}` };
    const bytes = message(200, fields, coded);
    // Which codings fetch() undoes depends on its version, so ask it.
    const plain = await (
      await fetcher((await rawUpstream((socket) => socket.end(bytes, 'latin1'))).url)
    ).text();
    const { headers, body } = await passedOn(bytes, handlerFor);
    expect({ headers, body }).toEqual(
      plain === TEXT && coded !== TEXT
        ? { headers: { etag: 'W/"v1"', 'transfer-encoding': 'chunked' }, body: TEXT }
        : { headers: fields, body: coded },
    );
  });
});

describe('a fetched reply', () => {
  const GZIP = { 'content-encoding': 'gzip' };
  const coded = encode('gzip');

  test("loses the fields of the upstream's connection, and keeps the rest", async () => {
    const fields = {
      connection: 'close, X-Hop',
      'x-hop': 1,
      'keep-alive': 'timeout=99',
      'proxy-connection': 'close',
      'proxy-authenticate': 'Basic',
      upgrade: 'h2c',
      'alt-svc': 'h3=":443"',
      trailer: 'X-Sum',
      'content-length': null,
      'transfer-encoding': 'chunked',
      'x-kept': 1,
    };
    const { headers, body } = await passedOn(message(200, fields, '2\r\nok\r\n0\r\nX-Sum: 1\r\n\r\n'));
    expect([headers, body]).toEqual([{ 'x-kept': '1', 'transfer-encoding': 'chunked' }, 'ok']);
  });

  test('keeps each cookie on its own line', async () => {
    const { url } = await rawUpstream((socket) =>
      socket.end(message(200, { 'set-cookie': 'a=1', 'Set-Cookie': 'b=2' })),
    );
    expect((await fetch((await start(() => fetch(url))).url)).headers.getSetCookie()).toEqual(['a=1', 'b=2']);
  });

  test.for([
    ['HEAD', 200, GZIP, { etag: 'W/"v1"' }],
    ['HEAD', 200, {}, { etag: '"v1"', 'content-length': '9' }],
    ['GET', 304, { ...GZIP, 'content-length': null }, { etag: 'W/"v1"' }],
    ['GET', 204, { ...GZIP, 'content-length': 0, etag: 'W/"v1"' }, { etag: 'W/"v1"' }],
  ])('to %s with status %i and %j agrees with a full one', async ([method, status, fields, headers]) => {
    const bytes = message(status, { etag: '"v1"', 'content-length': 9, ...fields });
    expect(await passedOn(bytes, undefined, method)).toEqual({ status, headers, body: '', trailers: {} });
  });

  test('to HEAD promises no content to a client that sent GET', async () => {
    const answer = await passedOn(
      message(200, { 'content-length': 9 }),
      (url) => () => fetch(url, { method: 'HEAD' }),
    );
    expect(answer).toMatchObject({ status: 200, headers: { 'content-length': '0' } });
  });

  test('keeps a range that has no coding', async () => {
    const headers = { 'content-range': 'bytes 1-2/5', 'content-length': '2', etag: '"v1"' };
    expect(await passedOn(message(206, headers, 'el'))).toMatchObject({ status: 206, headers, body: 'el' });
  });

  test('is a 200 when its range was all of the coded bytes', async () => {
    const range = `bytes 0-${coded.length - 1}/${coded.length}`;
    const { status, headers, body } = await passedOn(
      message(206, { ...GZIP, 'content-range': range }, coded),
    );
    expect([status, headers['content-range'], body]).toEqual([200, undefined, TEXT]);
  });

  test.for([
    [
      'a part of the coded bytes',
      message(206, { ...GZIP, 'content-range': 'bytes 0-12/25' }, coded.slice(0, 13)),
    ],
    ['in a transfer coding', message(200, { 'content-length': null, 'transfer-encoding': 'gzip' }, coded)],
  ])('is a 502 when it is %s', async ([, bytes]) => {
    expect((await passedOn(bytes)).status).toBe(502);
  });

  test.for([
    ['follow', { status: 200, body: TEXT }],
    ['manual', { status: 302, headers: { location: '/next' }, body: TEXT }],
  ])('is readable with redirect: %s', async ([redirect, expected]) => {
    const moved = message(302, { ...GZIP, location: '/next', connection: 'close' }, coded);
    const bytes = (head) => (head.startsWith('GET /next') ? message(200, GZIP, coded) : moved);
    const answer = await passedOn(bytes, (url) => () => fetch(url, { redirect }));
    expect(answer).toMatchObject(expected);
    expect(answer.headers).not.toHaveProperty('content-encoding');
  });

  test('can be changed through invoke(), as the manual says', async () => {
    const handlerFor = (url) => async (request) =>
      (await invoke(() => fetch(url), request)).with({ headers: { 'X-A': 1 } });
    const { headers, body } = await passedOn(message(200, GZIP, coded), handlerFor);
    expect([headers, body]).toEqual([{ 'x-a': '1', 'transfer-encoding': 'chunked' }, TEXT]);
  });
});

test('a Response that the app made keeps its coding and its tag', async () => {
  const headers = { 'content-encoding': 'gzip', etag: '"v1"', 'alt-svc': 'clear' };
  const answer = await passedOn('', () => () => new Response(zlib.gzipSync(TEXT), { headers }));
  expect(answer).toMatchObject({ headers, body: encode('gzip') });
});
