import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { reply, sinkReply, text } from '@quayside/http-core';
import { describe, expect, test, vi } from 'vitest';
import { slowLink } from '../../../../test/support/slow-link.ts';
import { gate, start } from '../support/wire-client.ts';
import { FRAME, frameClient, nodeClient, outcome, tls, uint32 } from './clients.ts';

const goaway = (client, code) => client.write(FRAME.GOAWAY, 0, 0, Buffer.concat([uint32(0), uint32(code)]));
const untilAborted = ({ signal }) => once(signal, 'abort').then(() => text('late'));

/** What a handler is doing when its client leaves: the method, and the handler. */
const HANDLERS = {
  waits: ['GET', untilAborted],
  'has read nothing of a body': ['POST', untilAborted],
  'has read part of a body': [
    'POST',
    (request) => (
      void request.body[Symbol.asyncIterator]()
        .next()
        .catch(() => {}),
      untilAborted(request)
    ),
  ],
  'holds a quiet stream': ['GET', () => sinkReply((sink) => sink.write('a'))],
  'has more to send': ['GET', () => reply(Buffer.alloc(1_000_000))],
};

describe.skipIf(!tls).each(Object.entries(HANDLERS))('an HTTP/2 handler that %s', (_, [method, handler]) => {
  async function begin() {
    const begun = gate();
    const server = await start(
      (request) => (request.onDone(() => {}), begun.open(request.signal), handler(request)),
      { tls },
    );
    const client = await frameClient(server);
    const id = client.request('/', method);
    if (method === 'POST')
      for (let count = 0; count < 30; count++) client.write(FRAME.DATA, 0, id, Buffer.alloc(16_384));
    client.write(FRAME.PING, 0, 0, Buffer.alloc(8));
    await client.until(({ type }) => type === FRAME.PING);
    return { server, client, signal: await begun };
  }

  test.each([
    ['close_notify', ({ socket }) => socket.end()],
    ['a bare FIN', ({ tcp }) => tcp.end()],
    ['a close', ({ socket }) => socket.destroy()],
    ['a reset', ({ tcp }) => tcp.resetAndDestroy()],
    ['GOAWAY and close_notify', (client) => (goaway(client, 0), client.socket.end())],
    [
      'GOAWAY and a bare FIN',
      (client) => (goaway(client, 0), client.socket.write('', () => client.tcp.end())),
    ],
    ['GOAWAY with an error', (client) => goaway(client, constants.NGHTTP2_INTERNAL_ERROR)],
  ])('is aborted by %s, and the connection is freed', async (_way, leave) => {
    const { server, client, signal } = await begin();
    leave(client);
    await vi.waitFor(() => expect([signal.aborted, server.connections]).toEqual([true, 0]), 4000);
  });

  test.each(['NO_ERROR', 'CANCEL'])(
    'is aborted by RST_STREAM with %s, and the stream is freed',
    async (code) => {
      const { server, client, signal } = await begin();
      client.write(FRAME.RST_STREAM, 0, 1, uint32(constants[`NGHTTP2_${code}`]));
      await vi.waitFor(() => expect(signal.aborted).toBe(true), 4000);
      goaway(client, 0);
      await once(client.socket, 'end');
      client.socket.end();
      await vi.waitFor(() => expect(server.connections).toBe(0), 4000);
    },
  );
});

describe.skipIf(!tls)('HTTP/2', () => {
  test('frees the connection of a client that has stopped reading its socket', async () => {
    const options = { tls, sendTimeout: 100, keepAliveTimeout: 100, lingerTimeout: 100 };
    const server = await start(() => reply(Buffer.alloc(50_000_000)), options);
    const client = await frameClient(server);
    client.socket.pause();
    client.grant(0, 2 ** 30);
    client.grant(client.request(), 2 ** 30);
    await vi.waitFor(() => expect(server.connections).toBe(0), 10_000);
  });

  test.each([
    ['in the kernel', undefined],
    ['on the link', { delay: 50 }],
  ])('answers a request that is %s when close() is called', async (_, link) => {
    const server = await start(() => text('ok'), { tls });
    const client = await frameClient(link ? await slowLink(server, link) : server);
    const id = client.request();
    const closed = server.close();
    expect(String((await client.until(({ type }) => type === FRAME.DATA)).payload)).toBe('ok');
    expect((await client.until(({ type }) => type === FRAME.GOAWAY)).payload.readUInt32BE()).toBe(id);
    client.socket.end();
    await closed;
  });

  test('finishes an upload and a download that close() finds on a slow link', async () => {
    const server = await start(async (request) => reply(await request.bytes()), { tls });
    const { send } = await nodeClient(await slowLink(server, { delay: 10, rate: 2_000_000 }));
    const stream = send('/', 'POST').end(Buffer.alloc(300_000));
    const echoed = outcome(stream);
    await new Promise((resolve) => setImmediate(resolve));
    await server.close();
    const { status, body, code } = await echoed;
    expect([status, body.length, code]).toEqual([200, 300_000, 0]);
  });

  test('sends GOAWAY to a client that answers no PING', async () => {
    const server = await start(() => text('ok'), { tls });
    const client = await frameClient(server, [FRAME.SETTINGS]);
    void server.close();
    expect((await client.until(({ type }) => type === FRAME.GOAWAY)).payload.readUInt32BE(4)).toBe(0);
  });

  test('starts each handler in the async context in which the server was started', async () => {
    const storage = new AsyncLocalStorage();
    const handler = ({ path }) => {
      const store = storage.getStore();
      storage.enterWith(path);
      return text(String(store));
    };
    const { send } = await nodeClient(await storage.run('server', () => start(handler, { tls })));
    const ask = async (path) => String((await outcome(send(path))).body);
    expect([await ask('/a'), ...(await Promise.all([ask('/b'), ask('/c')]))]).toEqual(
      Array(3).fill('server'),
    );
  });

  test('handlerTimeout aborts the signal and answers 503 on that stream alone', async () => {
    const signals = [];
    async function* slowly() {
      yield 'a';
      await sleep(300);
      yield 'b';
    }
    const handler = ({ path, signal }) => (
      signals.push(signal),
      path === '/' ? new Promise(() => {}) : reply(slowly())
    );
    const { send } = await nodeClient(await start(handler, { tls, handlerTimeout: 100 }));
    const [late, streamed] = await Promise.all([outcome(send()), outcome(send('/streamed'))]);
    expect([late.status, String(streamed.body), (await outcome(send())).status]).toEqual([503, 'ab', 503]);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, false, true]);
  });
});
