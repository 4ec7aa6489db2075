import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { createInterface } from 'node:readline';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { HttpError } from '@quayside/http-core';
import { toFetch } from '@quayside/http-core/fetch';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { resource, rest, result } from '../../src/index.ts';
import { clientFor, createLogger, expectProblem, listen } from '../support/client.ts';

const NDJSON = 'application/x-ndjson';
const Row = z.object({ n: z.number() });
const never = new Promise(() => {});
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

async function collect({ body }) {
  const values = [];
  for await (const value of body) values.push(value);
  return values;
}

function open(url, method = 'POST') {
  const request = httpRequest(url, { method, agent: false, headers: { 'content-type': NDJSON } });
  onTestFinished(() => void request.destroy());
  request.on('error', () => {}).flushHeaders();
  return { request, response: once(request, 'response').then(([response]) => response) };
}

/** All that arrives, and whether the reply was complete. */
async function drain(response) {
  let received = '';
  response.on('data', (chunk) => (received += chunk)).on('error', () => {});
  await new Promise((resolve) => response.once('close', resolve));
  return {
    lines: received
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
    complete: response.complete,
  };
}

describe('reading', () => {
  const ask = clientFor(
    rest({
      any: resource().post({ stream: 'values' }, collect),
      rows: resource().each(
        'id',
        String,
        resource().post({ stream: 'values', body: Row, maxBodySize: 20 }, collect),
      ),
      raw: resource().post({ stream: 'chunks', consumes: ['image/png'] }, ({ body }) => text(body)),
    }),
  );

  test('values are the same however the bytes are encoded and cut', async () => {
    const utf16 = (string) => Buffer.from(string, 'utf16le');
    const utf32 = (string) =>
      Buffer.from(Uint32Array.from(string, (character) => character.codePointAt(0)).buffer);
    const encoding = fc.constantFrom(
      (string) => Buffer.from(string),
      utf16,
      (string) => utf16(string).swap16(),
      utf32,
      (string) => utf32(string).swap32(),
    );
    // Side by side in UTF-16, the last two hold the bytes of a line feed.
    const value = fc.oneof(
      fc.nat(),
      fc.constant(null),
      fc.string({ unit: fc.constantFrom('é', '😀', '\n', '\u0a05', '\u4e00') }),
    );
    const layout = fc.record({
      mark: fc.constantFrom('', '\ufeff'),
      end: fc.constantFrom('\n', '\r\n', '\n \n'),
      last: fc.boolean(),
    });
    await fc.assert(
      fc.asyncProperty(
        fc.array(value),
        encoding,
        layout,
        fc.integer({ min: 1, max: 40 }),
        async (values, encode, { mark, end, last }, size) => {
          const bytes = encode(
            mark + values.map((each) => JSON.stringify(each)).join(end) + (last ? end : ''),
          );
          const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
            bytes.subarray(n * size, (n + 1) * size),
          );
          expect((await ask('POST /any', { type: NDJSON, body: ReadableStream.from(pieces) })).value).toEqual(
            values,
          );
        },
      ),
      { numRuns: 200 },
    );
  });

  test('a stream may be compressed, or in a legacy charset', async () => {
    const body = gzipSync(Buffer.from('"é"\n2\n', 'latin1'));
    const sent = {
      type: 'application/jsonl; charset=iso-8859-1',
      body,
      headers: { 'content-encoding': 'gzip' },
    };
    expect((await ask('POST /any', sent)).value).toEqual(['é', 2]);
  });

  test('a plain body arrives as one value, and no body as none', async () => {
    expect((await ask('POST /any', { json: [1, 2] })).value).toEqual([[1, 2]]);
    expect((await ask('POST /rows/1', { type: 'text/xml', body: '<a n="1"/>' })).value).toEqual([{ n: 1 }]);
    expect((await ask('POST /any')).value).toEqual([]);
  });

  test('the limit is on each value, and a fault names its place', async () => {
    const send = (body) => ask('POST /rows/1', { type: NDJSON, body });
    expect((await send('{"n":1}\n'.repeat(100))).value).toHaveLength(100);
    expectProblem(await send('{"n":1}\n\n{"n":}'), 400, 'INVALID_JSON', {
      line: 3,
      detail: expect.stringContaining('line 3, column 6'),
    });
    expectProblem(await send('{"n":1}\n{"n":"x"}'), 422, 'VALIDATION_FAILED', {
      errors: [{ pointer: '/1/n' }],
    });
    const endless = new ReadableStream({ pull: (controller) => controller.enqueue(Buffer.from('1111')) });
    expectProblem(await send(endless), 413, 'VALUE_TOO_LARGE', { line: 1 });
    expectProblem(await ask('POST /any', { type: NDJSON, body: '['.repeat(200) }), 400, 'NESTING_TOO_DEEP');
  });

  test('a type that cannot be taken is refused before the handler runs', async () => {
    expect((await ask('POST /raw', { type: 'image/png', body: 'png' })).value).toBe('png');
    for (const path of ['/raw', '/any']) {
      expectProblem(
        await ask(`POST ${path}`, { type: 'image/gif', body: 'gif' }),
        415,
        'UNSUPPORTED_MEDIA_TYPE',
      );
    }
  });
});

describe('answering', () => {
  const serving = (make, options = {}) => clientFor(rest(resource().get(options, make)));

  test('values go as NDJSON, or as a list to a client that wants JSON', async () => {
    const ask = serving(() => Readable.from([{ n: 1, secret: 1 }, { n: 2 }]), { returns: Row });
    expect(await ask('GET /')).toMatchObject({
      type: `${NDJSON}; charset=utf-8`,
      text: '{"n":1}\n{"n":2}\n',
    });
    expect((await ask('GET /', { accept: 'application/json' })).value).toEqual([{ n: 1 }, { n: 2 }]);
    expect((await serving(() => Readable.from([]))('GET /', { accept: 'application/json' })).value).toEqual(
      [],
    );
  });

  test('chunks go as they are', async () => {
    const csv = serving(() => Readable.from(['a', '', Buffer.from(',b')]), { produces: ['text/csv'] });
    expect(await csv('GET /')).toMatchObject({ type: 'text/csv; charset=utf-8', text: 'a,b' });
    expect(await serving(() => new PassThrough().end('raw'))('GET /')).toMatchObject({
      type: 'application/octet-stream',
      text: 'raw',
    });
  });

  test.each([
    ['HEAD /', undefined, 200],
    ['GET /', 'image/png', 406],
  ])('%s with Accept: %s releases the source', async (line, accept, status) => {
    const source = new PassThrough({ objectMode: true });
    expect((await serving(() => source)(line, { accept })).status).toBe(status);
    expect(source.destroyed).toBe(true);
  });

  test('a failure before the first value is an ordinary reply', async () => {
    const source = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new HttpError(409)) }) };
    expectProblem(await serving(() => source)('GET /'), 409, 'CONFLICT');
    expect((await serving(() => ReadableStream.from(['x']), { returns: Row })('GET /')).status).toBe(500);
  });

  test('a source goes no faster than its client, and stops when that leaves', async () => {
    let made = 0;
    const stopped = vi.fn();
    async function* endless() {
      try {
        for (;;) yield `${made++}`.padEnd(1000);
      } finally {
        stopped();
      }
    }
    const response = await toFetch(rest(resource().get(endless)), { logger: createLogger() })(
      new Request('http://localhost/'),
    );
    for (let turn = 0; turn < 200; turn++) await nextTurn();
    expect(made).toBeLessThan(500);
    await response.body.cancel();
    await vi.waitFor(() => expect(stopped).toHaveBeenCalledOnce());
  });
});

describe('over a socket', () => {
  test('both directions work at once, and each ends in trailers', async () => {
    const doubler = resource().post({ stream: 'values', body: Row }, ({ body, request }) => {
      async function* doubled() {
        for await (const { n } of body) yield n * 2;
      }
      return result(doubled(), { trailers: () => ({ 'X-Seen': request.trailers.get('x-sent') }) });
    });
    const { request, response: pending } = open(await listen(rest(doubler)));
    const response = await pending;
    const lines = createInterface({ input: response })[Symbol.asyncIterator]();
    for (const n of [1, 2, 3]) {
      request.write(`{"n":${n}}\n`);
      expect((await lines.next()).value).toBe(String(n * 2));
    }
    request.addTrailers({ 'X-Sent': '3' });
    request.end();
    expect((await lines.next()).done).toBe(true);
    expect(response.trailers).toEqual({ 'x-seen': '3' });
  });

  test('a handler can answer at once, while the body is still coming', async () => {
    const first = resource().post(
      { stream: 'values' },
      async ({ body }) => (await body[Symbol.asyncIterator]().next()).value,
    );
    const { request, response } = open(await listen(rest(first)));
    request.write('7\n');
    expect(await text(await response)).toBe('7');
  });

  test('a bad row after the head is told in a last line, and the reply is cut', async () => {
    const { request, response } = open(
      await listen(rest(resource().post({ stream: 'values', body: Row }, ({ body }) => body))),
    );
    request.write('{"n":1}\n{"n":"x"}\n');
    expect(await drain(await response)).toMatchObject({
      lines: [{ n: 1 }, { problem: { status: 422, errors: [{ pointer: '/1/n' }] } }],
      complete: false,
    });
  });

  test('a throw after the head shows no internals, and is logged once', async () => {
    const logger = createLogger();
    async function* broken() {
      yield 1;
      throw new Error('password');
    }
    const { lines, complete } = await drain(
      await open(await listen(rest(resource().get(broken)), { logger }), 'GET').response,
    );
    expect([lines, complete]).toMatchObject([[1, { problem: { detail: 'Internal Server Error' } }], false]);
    expect(logger.error).toHaveBeenCalledOnce();
  });

  test('a silent client gets 408', async () => {
    const url = await listen(rest(resource().post({ stream: 'values' }, collect), { idleTimeout: 50 }));
    const response = await open(url).response;
    expect([response.statusCode, JSON.parse(await text(response)).code]).toEqual([408, 'STREAM_IDLE']);
  });

  test('a silent source is cut', async () => {
    async function* stalled() {
      yield 1;
      await never;
    }
    const url = await listen(rest(resource().get({ idleTimeout: 50 }, stalled)));
    expect(await drain(await open(url, 'GET').response)).toMatchObject({
      lines: [1, { problem: { code: 'STREAM_IDLE' } }],
      complete: false,
    });
  });
});

test('progress in one direction keeps the other alive, and work between reads is not silence', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const pass = async (time) => {
    await nextTurn();
    await nextTurn();
    vi.advanceTimersByTime(time);
  };
  const upload = new PassThrough();
  const api = resource()
    .post({ stream: 'values' }, async function* (call) {
      const reading = collect(call);
      for (let tick = 0; tick < 5; tick++) yield await pass(20_000).then(() => tick);
      upload.end('"late"');
      yield* await reading;
    })
    .put({ stream: 'values' }, async (call) => pass(90_000).then(() => collect(call)));
  const ask = clientFor(rest(api));
  expect((await ask('POST /', { type: NDJSON, body: upload })).text).toBe('0\n1\n2\n3\n4\n"late"\n');
  expect((await ask('PUT /', { type: NDJSON, body: '1' })).value).toEqual([1]);
  await nextTurn();
  expect(vi.getTimerCount()).toBe(0);
});
