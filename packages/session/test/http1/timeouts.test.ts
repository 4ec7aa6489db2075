import { setTimeout as sleep } from 'node:timers/promises';
import { reply, text } from '@quayside/http-core';
import { expect, test, vi } from 'vitest';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

const read = async (request) => text(await request.text());

test('a head that trickles in gets 408, however steady', async () => {
  const client = dial(await start(read, { headersTimeout: 100 }), 'GET / HTTP/1.1\r\nA: ');
  const trickle = setInterval(() => client.send('a'), 10);
  await client.ended;
  clearInterval(trickle);
  expect(client.replies).toMatchObject([{ status: 408, headers: { connection: 'close' } }]);
});

test('silence within a body gets 408', async () => {
  const client = dial(await start(read, { bodyTimeout: 50 }), post('/', 'Content-Length: 2\r\n', 'a'));
  expect(JSON.parse((await client.next()).body).code).toBe('BODY_TIMEOUT');
  await client.ended;
});

test('time that the handler takes is not held against the client', async () => {
  const server = await start(async (request) => (await sleep(300), read(request)), {
    bodyTimeout: 100,
    keepAliveTimeout: 100,
    highWaterMark: 1024,
  });
  const client = dial(server, post('/', 'Content-Length: 200000\r\n', 'a'.repeat(200_000)));
  expect((await client.next()).status).toBe(200);
});

test('idle time is not header time', async () => {
  const client = dial(await start(read, { headersTimeout: 50 }), `${get()}\r\n`);
  await client.next();
  await sleep(200);
  client.send(get());
  expect((await client.next()).status).toBe(200);
});

test('an idle connection is closed without a word', async () => {
  const client = dial(await start(read, { keepAliveTimeout: 50 }));
  expect([await client.ended, client.text]).toEqual(['fin', '']);
});

test('a request that arrives while the event loop is blocked is read before its socket expires', async () => {
  const client = dial(await start(read, { keepAliveTimeout: 600 }), get());
  await client.next();
  await sleep(130);
  await new Promise((resolve) => setImmediate(resolve));
  client.send(get());
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 900);
  expect((await client.next()).status).toBe(200);
});

test('a client that takes no bytes is cut off', async () => {
  const done = gate();
  const server = await start((request) => (request.onDone(done.open), reply(new Uint8Array(64_000_000))), {
    sendTimeout: 100,
  });
  dial(server, get()).socket.pause();
  expect(await done).toMatchObject({ status: 200, aborted: true });
});

test('a client that never closes after a refusal is waited for only so long', async () => {
  const server = await start(read, { lingerTimeout: 50 });
  await dial(server, 'nonsense\r\n').ended;
  await vi.waitFor(() => expect(server.connections).toBe(0), 10_000);
});

test('an unread body that never comes is waited for only so long', async () => {
  const client = dial(await start(() => text(''), { lingerTimeout: 50 }), post('/', 'Content-Length: 2\r\n'));
  expect(await client.ended).toBe('fin');
});

test("a handler can change its connection's timeout", async () => {
  const server = await start(({ connection }) => {
    expect(() => (connection.timeout = -1)).toThrow('"timeout"');
    connection.timeout = 20;
    return text('');
  });
  const client = dial(server, get());
  await client.ended;
  expect(client.replies).toMatchObject([{ status: 200 }]);
});

test('that timeout also replaces bodyTimeout and sendTimeout', async () => {
  const done = gate();
  const server = await start(
    (request) => {
      request.connection.timeout = 20;
      if (request.method === 'POST') return read(request);
      request.onDone(done.open);
      return reply(new Uint8Array(64_000_000));
    },
    { bodyTimeout: Infinity, sendTimeout: Infinity },
  );
  expect((await dial(server, post('/', 'Content-Length: 2\r\n', 'a')).next()).status).toBe(408);
  dial(server, get()).socket.pause();
  expect(await done).toMatchObject({ aborted: true });
});
