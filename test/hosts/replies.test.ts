import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { HttpError, allowOnly, json, reply, sinkReply, text, upgrade } from '@quayside/http-core';
import { compress, router } from '@quayside/session';
import { describe, expect, test } from 'vitest';
import { run, signal, stalled } from './harness.ts';
import { HOSTS } from './hosts.ts';

async function* stream(...chunks) {
  yield* chunks;
}

describe.each(HOSTS)('replies on $name', (host) => {
  test('a whole body is sent with its status, type and length in bytes', async () => {
    const { call } = await run(host, () => text('größe', { status: 201 }));
    const response = await call();
    expect([response.status, response.text]).toEqual([201, 'größe']);
    expect(response.headers.get('content-type')).toBe('text/plain; charset=utf-8');
    expect(response.headers.get('content-length')).toBe('7');
  });

  test('a Response is an answer too', async () => {
    const { call } = await run(host, async () => Response.json({ ok: true }, { status: 202 }));
    expect(await call()).toMatchObject({ status: 202, text: '{"ok":true}' });
  });

  test('two Set-Cookie values stay two lines, and other lines of one name all arrive', async () => {
    const cookies = ['a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT', 'b=2'];
    const { call } = await run(host, () =>
      reply(null, { headers: { 'Set-Cookie': cookies, 'Content-Language': ['de', 'en'] } }),
    );
    const { headers } = await call();
    expect(headers.getSetCookie()).toEqual(cookies);
    expect(headers.get('content-language')).toBe('de, en');
  });

  test.each([
    ['whole', () => 'x'],
    ['streamed', () => stream('x')],
  ])('a Latin-1 field value keeps its bytes on a %s reply', async (_kind, body) => {
    const value = 'attachment; filename="café.txt"';
    const { call } = await run(host, () => reply(body(), { headers: { 'Content-Disposition': value } }));
    expect((await call()).headers.get('content-disposition')).toBe(value);
  });

  test("a reply's own framing fields do no harm", async () => {
    const headers = {
      'Transfer-Encoding': 'gzip',
      Connection: 'keep-alive',
      'Keep-Alive': 'timeout=5',
      Upgrade: 'x',
    };
    const { call } = await run(host, () => text('plain', { headers }));
    const response = await call();
    expect([response.text, response.headers.get('transfer-encoding')]).toEqual(['plain', null]);
  });

  test.each([204, 205, 304])('a %i has no content', async (status) => {
    const { call } = await run(host, () => text('dropped', { status }));
    expect(await call()).toMatchObject({ status, text: '' });
    expect(await call()).toMatchObject({ status, text: '' });
  });

  test('HEAD gives the length that GET would', async () => {
    const { call } = await run(host, () => reply(Buffer.alloc(100)));
    const response = await call('/', { method: 'HEAD' });
    expect([response.headers.get('content-length'), response.text]).toEqual(['100', '']);
  });

  test('HEAD on a stream sends the head alone and cancels the stream', async () => {
    const cancelled = signal();
    const { call } = await run(host, () =>
      reply(new ReadableStream({ cancel: () => cancelled.resolve(true) })),
    );
    const response = await call('/', { method: 'HEAD' });
    expect([response.status, response.headers.get('content-length'), await cancelled]).toEqual([
      200,
      null,
      true,
    ]);
  });

  test('a stream may mix text, bytes and empty chunks', async () => {
    const { call } = await run(host, () => reply(stream('a', '', 'é', new Uint8Array(), Buffer.from('z'))));
    expect((await call()).text).toBe('aéz');
  });

  test('a stream goes no faster than the client reads', async () => {
    let made = 0;
    async function* megabytes() {
      for (; made < 48; made++) yield Buffer.alloc(2 ** 20);
    }
    const { send } = await run(host, () => reply(megabytes()));
    const { body } = await send('/');
    expect(await stalled(() => made)).toBeLessThan(32);
    let size = 0;
    for await (const chunk of body) size += chunk.length;
    expect(size).toBe(48 * 2 ** 20);
  });

  test('a sink sends its head before any chunk, and each chunk as it is written', async () => {
    const opened = signal();
    const { send } = await run(host, () => sinkReply(opened.resolve));
    const chunks = (await send('/')).body[Symbol.asyncIterator]();
    const sink = await opened;
    for (const word of ['one', 'zwölf']) {
      sink.write(word);
      expect(Buffer.from((await chunks.next()).value).toString()).toBe(word);
    }
    sink.end();
    expect([(await chunks.next()).done, sink.closed]).toEqual([true, true]);
  });

  test('a sink counts what waits, and says when it has left', async () => {
    const opened = signal();
    const { send } = await run(host, () => sinkReply(opened.resolve));
    const { body } = await send('/');
    const sink = await opened;
    for (let count = 0; count < 32; count++) sink.write(Buffer.alloc(2 ** 20));
    expect(await stalled(() => sink.waiting)).toBeGreaterThan(2 ** 20);
    const received = buffer(body);
    await new Promise((resolve) => sink.whenFlushed(resolve));
    expect(sink.waiting).toBe(0);
    sink.end();
    expect(await received).toHaveLength(32 * 2 ** 20);
  });

  test('trailers follow the body where the host has them, and are dropped elsewhere', async () => {
    const { call } = await run(host, ({ path }) =>
      path === '/whole'
        ? text('abc', { trailers: { 'X-Sum': '6' }, headers: { 'Content-Length': 3 } })
        : reply(stream('abc'), { trailers: async () => ({ 'X-Sum': '6' }) }),
    );
    for (const path of ['/whole', '/stream']) {
      const response = await call(path);
      expect(response.text).toBe('abc');
      expect(response.trailers()).toEqual(host.has.includes('trailers') ? { 'x-sum': '6' } : {});
    }
  });
});

describe.each(HOSTS)('failures on $name', (host) => {
  test('a miss is a 404, and a provisional 405 is sent', async () => {
    const { call } = await run(host, ({ method, path }) =>
      path === '/a' ? allowOnly(method, ['GET']) : undefined,
    );
    expect((await call('/b')).status).toBe(404);
    const refused = await call('/a', { method: 'POST' });
    expect([refused.status, refused.headers.get('allow')]).toEqual([405, 'GET, HEAD, OPTIONS']);
  });

  test('an HttpError is a problem document, and is not logged', async () => {
    const { call, logged } = await run(host, () => Promise.reject(new HttpError(409, 'Taken')));
    const response = await call();
    expect(response.headers.get('content-type')).toBe('application/problem+json');
    expect(response.json()).toMatchObject({ status: 409, detail: 'Taken' });
    expect(logged).toEqual([]);
  });

  test('any other throw is a 500 that hides its cause and logs it', async () => {
    const cause = new Error('secret');
    const { call, logged } = await run(host, () => Promise.reject(cause));
    const response = await call();
    expect([response.status, response.text.includes('secret'), logged]).toEqual([500, false, [cause]]);
  });

  test('the error hook can replace the reply', async () => {
    const onError = (error) => text(error.message, { status: 503 });
    const { call } = await run(host, () => Promise.reject(new Error('later')), { onError });
    expect(await call()).toMatchObject({ status: 503, text: 'later' });
  });

  test('a stream that fails before its first chunk is still answered', async () => {
    const failing = new ReadableStream({ start: (controller) => controller.error(new HttpError(502)) });
    const { call } = await run(host, () => reply(failing));
    expect((await call()).status).toBe(502);
  });

  test('a stream that fails midway is cut, and the host goes on', async () => {
    const [cause, headSeen] = [new Error('disk'), signal()];
    async function* failing() {
      yield 'begun';
      await headSeen;
      throw cause;
    }
    const { send, call, logged } = await run(host, ({ path }) =>
      path === '/' ? reply(failing()) : text('well'),
    );
    const { body } = await send('/');
    headSeen.resolve();
    await expect(buffer(body)).rejects.toThrow(/aborted|INTERNAL_ERROR|cut short/);
    expect(logged).toEqual([cause]);
    expect((await call('/next')).text).toBe('well');
  });

  test('a sink that is destroyed is cut', async () => {
    const opened = signal();
    const { send } = await run(host, () => sinkReply(opened.resolve));
    const { body } = await send('/');
    (await opened).destroy();
    await expect(buffer(body)).rejects.toThrow(/aborted|INTERNAL_ERROR|cut short/);
  });

  test('a whole body that disagrees with its length is a 500', async () => {
    const { call, logged } = await run(host, () => text('abc', { headers: { 'Content-Length': 5 } }));
    expect((await call()).status).toBe(500);
    expect(logged).toMatchObject([{ code: 'LENGTH_MISMATCH' }]);
  });

  test.each([
    ['short of', ['ab']],
    ['past', ['ab', 'cdefg']],
  ])('a stream that runs %s its length is cut', async (_how, chunks) => {
    const { call, logged } = await run(host, () =>
      reply(stream(...chunks), { headers: { 'Content-Length': 5 } }),
    );
    await expect(call()).rejects.toThrow(/aborted|hang up|INTERNAL_ERROR|cut short/);
    expect(logged).toMatchObject([{ code: 'LENGTH_MISMATCH' }]);
  });

  test('an upgrade takes the socket, or throws where the host has none to give', async () => {
    const { send, logged } = await run(host, () => upgrade('echo', (socket) => void socket.pipe(socket)));
    const headers = host.name === 'node:http2' ? {} : { connection: 'upgrade', upgrade: 'echo' };
    const { status, body: socket } = await send('/', { headers });
    if (host.has.includes('upgrade')) {
      socket.end('hello');
      expect([status, String((await once(socket, 'data'))[0])]).toEqual([101, 'hello']);
    } else {
      expect([status, logged]).toMatchObject([500, [{ code: 'UNSUPPORTED_BY_HOST' }]]);
    }
  });

  test.each([
    ['pin', (connection) => connection.pin(() => undefined)()],
    ['keepAlive', (connection) => (connection.keepAlive = false)],
    ['timeout', (connection) => (connection.timeout = 60_000)],
  ])('%s works on our server and throws elsewhere', async (_name, use) => {
    const { call, logged } = await run(host, ({ connection }) => json(use(connection)));
    const expected = host.has.includes('pin') ? [200, []] : [500, [{ code: 'UNSUPPORTED_BY_HOST' }]];
    expect([(await call()).status, logged]).toMatchObject(expected);
  });
});

test.each(HOSTS)(
  'a sink that defers its head can fail with a status on $name, also under compress()',
  async (host) => {
    const init = { deferHead: true, headers: { 'Content-Type': 'text/plain' } };
    const app = router()
      .use(compress())
      .get('/', () => sinkReply(() => Promise.reject(new HttpError(429)), init));
    const { call } = await run(host, app);
    for (const coding of ['identity', 'gzip'])
      expect((await call('/', { headers: { 'accept-encoding': coding } })).status).toBe(429);
  },
);
