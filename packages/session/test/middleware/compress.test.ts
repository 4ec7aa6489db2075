import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { brotliDecompressSync, createBrotliDecompress, createGunzip, gunzipSync } from 'node:zlib';
import { reply, sinkReply, text } from '@quayside/http-core';
import { checkPreconditions } from '@quayside/http-core/fields';
import { compress, router } from '@quayside/session';
import { describe, expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { bareRequest } from '../support/bare-request.ts';
import { gate, settled } from '../support/wire-client.ts';

const page = 'Grüße vom Kai. '.repeat(200);
const gzip = { 'accept-encoding': 'gzip' };
const plain = { headers: { 'Content-Type': 'text/plain' } };
const coding = (handler, options) => asking(router().use(compress(options)).all('/', handler));
const decode = ({ bytes, headers }) =>
  ({ br: brotliDecompressSync, gzip: gunzipSync })[headers['content-encoding']]?.(bytes).toString() ??
  bytes.toString();

describe('whole bodies', () => {
  test.each([
    ['gzip, deflate, br', 'br'],
    ['br;q=0.5, GZIP', 'gzip'],
    ['*, br;q=0', 'gzip'],
    ['gzip;q=0.1, identity', undefined],
    ['deflate', undefined],
    [[], undefined],
  ])('Accept-Encoding %j gives %s', async (accepted, expected) => {
    for (const body of [page, page.repeat(100)]) {
      const ask = await coding(() => text(body, { headers: { Vary: 'Cookie' } }));
      const answer = await ask('GET /', { 'accept-encoding': accepted });
      expect(answer.headers['content-encoding']).toBe(expected);
      expect(answer.headers).toMatchObject({
        vary: 'Cookie, Accept-Encoding',
        'content-length': String(answer.bytes.length),
      });
      expect(decode(answer)).toBe(body);
    }
  });

  test.each([
    ['1024 bytes', text('x'.repeat(1024)), false],
    ['1025 bytes', text('x'.repeat(1025)), true],
    ['1026 bytes in fewer characters', text('é'.repeat(513)), true],
    ['an error', text(page, { status: 500 }), true],
    ['SVG', text(page, { headers: { 'Content-Type': 'Image/SVG+XML' } }), true],
    ['PNG', text(page, { headers: { 'Content-Type': 'image/png' } }), false],
    ['no type', reply(Buffer.from(page)), false],
    ['no-transform', text(page, { headers: { 'Cache-Control': 'public, No-Transform' } }), false],
    ['a range', text(page, { status: 206, headers: { 'Content-Range': 'bytes 0-3399/9999' } }), false],
    ['a coded body', text(page, { headers: { 'Content-Encoding': 'zstd' } }), false],
    ['a digest', text(page, { headers: { 'Content-Digest': 'sha-256=:a:' } }), false],
  ])('%s', async (_name, answer, compressed) => {
    const got = await (await coding(() => answer))('GET /', gzip);
    expect([got.headers['content-encoding'] === 'gzip', decode(got)]).toEqual([
      compressed,
      Buffer.from(answer.body).toString(),
    ]);
  });

  test('a reply that is reused is coded once for each coding', () => {
    const [middleware, answer] = [compress(), text(page)];
    const send = (accepted) =>
      middleware(bareRequest('GET', '/', { headers: { 'accept-encoding': accepted } }), () => answer).body;
    expect(send('gzip')).toBe(send('gzip'));
    expect(brotliDecompressSync(send('br')).toString()).toBe(page);
    expect(send('identity')).toBe(page);
  });

  test('options choose codings, sizes, types and levels', async () => {
    const options = { codings: ['gzip'], threshold: 0, gzipLevel: 0, compressible: (type) => type === 'a/b' };
    const ask = await coding(() => text('x'.repeat(100), { headers: { 'Content-Type': 'a/b' } }), options);
    const answer = await ask('GET /', { 'accept-encoding': 'br, gzip' });
    expect(answer.headers['content-encoding']).toBe('gzip');
    expect(answer.bytes.length).toBeGreaterThan(100);
    expect(() => compress({ codings: ['zstd'] })).toThrow('option "codings"');
  });

  test('HEAD has the fields of GET, and none that tell of the plain bytes', async () => {
    const headers = { ...plain.headers, 'Content-Length': Buffer.byteLength(page), 'Accept-Ranges': 'bytes' };
    const ask = await coding(({ query }) => reply(query.has('bare') ? null : page, { headers }));
    const got = await ask('GET /', gzip);
    expect(got.headers['accept-ranges']).toBeUndefined();
    expect((await ask('HEAD /', gzip)).headers).toEqual({ ...got.headers, date: expect.any(String) });
    const bare = (await ask('HEAD /?bare', gzip)).headers;
    expect([bare['content-encoding'], bare['content-length']]).toEqual(['gzip', undefined]);
  });
});

describe('validators', () => {
  const versioned = (etag) => (request) => {
    const status = checkPreconditions(request, { etag });
    return status
      ? reply(null, { status, headers: { ETag: etag } })
      : text(page, { headers: { ETag: etag } });
  };

  test('each coding has its own strong tag, which revalidates and satisfies If-Match', async () => {
    const ask = await coding(versioned('"7"'));
    const { etag } = (await ask('GET /', gzip)).headers;
    expect(etag).toBe('"7+gzip"');
    expect(await ask('GET /', { ...gzip, 'if-none-match': `"x", ${etag}` })).toMatchObject({
      status: 304,
      headers: { etag, vary: 'Accept-Encoding' },
    });
    expect(await ask('GET /', { ...gzip, 'if-none-match': '"7"' })).toMatchObject({
      status: 304,
      headers: { etag: '"7"' },
    });
    expect(await ask.status('GET /', { 'if-none-match': etag })).toBe(200);
    expect(await ask.status('PUT /', { 'if-match': etag })).toBe(200);
    expect(await ask.status('PUT /', { 'if-match': '"6+gzip"' })).toBe(412);
    expect(await ask.status('PUT /', { 'if-none-match': etag })).toBe(412);
  });

  test('a weak tag stays', async () => {
    expect((await (await coding(versioned('W/"7"')))('GET /', gzip)).headers.etag).toBe('W/"7"');
  });
});

describe.each([
  ['gzip', createGunzip],
  ['br', createBrotliDecompress],
])('streams in %s', (name, createDecoder) => {
  const accept = { 'accept-encoding': name };

  test('each chunk of an iterable arrives at once, and trailers follow', async () => {
    const taken = gate();
    async function* rows() {
      yield 'first';
      await taken;
      yield 'last';
    }
    const response = await (
      await coding(() => reply(rows(), { ...plain, trailers: { Rows: 2 } }))
    ).open('GET /', accept);
    const chunks = [];
    for await (const chunk of response.pipe(createDecoder())) taken.open(chunks.push(String(chunk)));
    expect([chunks, response.trailers]).toEqual([['first', 'last'], { rows: '2' }]);
  });

  test('one small event in a sink arrives at once, and a burst before end() is whole', async () => {
    const opened = gate();
    const response = await (
      await coding(() => sinkReply((sink) => opened.open(sink), plain))
    ).open('GET /', accept);
    const [sink, decoded] = [await opened, response.pipe(createDecoder())];
    sink.write('data: é\n\n');
    expect(String((await once(decoded, 'data'))[0])).toBe('data: é\n\n');
    const burst = Array.from({ length: 1000 }, (_, index) => `${index},`);
    for (const event of burst) sink.write(event);
    sink.end();
    sink.write('too late');
    expect((await decoded.toArray()).join('')).toBe(burst.join(''));
  });
});

describe('streams that stop', () => {
  test.each(['GET', 'HEAD'])('the source is released when a %s is over', async (method) => {
    const source = new Readable({ read() {} });
    const closed = new Promise((resolve) => source.on('close', resolve));
    const response = await (await coding(() => reply(source, plain))).open(`${method} /`, gzip);
    response.socket?.resetAndDestroy();
    response.on('error', () => {});
    await closed;
    expect(source.destroyed).toBe(true);
  });

  const failing = async function* () {
    yield page;
    throw new Error('broken');
  };
  const declaring = (length) => ({ headers: { ...plain.headers, 'Content-Length': length } });
  test.each([
    ['a source that fails', () => reply(failing(), plain)],
    ['a source short of its length', () => reply(Readable.from([page]), declaring(9999))],
    ['a source past its length', () => reply(Readable.from([page, page]), declaring(4000))],
    ['a sink that is destroyed', () => sinkReply((sink) => (sink.write(page), sink.destroy()), plain)],
    ['a sink that is given no chunk', () => sinkReply((sink) => (sink.write(7), sink.end()), plain)],
  ])('%s never looks complete', async (_name, handler) => {
    await expect((await coding(handler))('GET /', gzip)).rejects.toMatchObject({ code: 'ECONNRESET' });
  });

  test('a source of the declared length is whole', async () => {
    const ask = await coding(() => reply(Readable.from([page]), declaring(Buffer.byteLength(page))));
    expect(decode(await ask('GET /', gzip))).toBe(page);
  });

  test('a sink counts what waits, holds its writer back, and frees it when the client leaves', async () => {
    const [chunk, finished] = [randomBytes(256 * 1024), gate()];
    const waiting = [];
    async function flood(sink) {
      while (!sink.closed && waiting.length < 400) {
        sink.write(chunk);
        waiting.push(sink.waiting);
        await new Promise((resolve) => sink.whenFlushed(resolve));
      }
      finished.open(sink.closed);
    }
    const response = await (
      await coding(() => sinkReply(flood, plain), { gzipLevel: 0 })
    ).open('GET /', gzip);
    expect(await settled(() => waiting.length)).toBeLessThan(400);
    // The first write also waits behind the head.
    expect(new Set(waiting.slice(1))).toEqual(new Set([chunk.length]));
    response.on('error', () => {}).destroy();
    expect(await finished).toBe(true);
  });
});
