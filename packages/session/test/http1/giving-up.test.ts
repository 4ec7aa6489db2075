import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { reply, text, upgrade } from '@quayside/http-core';
import { fromFetch } from '@quayside/http-core/fetch';
import { compress, router } from '@quayside/session';
import { describe, expect, test, vi } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

const EVENTS = { 'Content-Type': 'text/event-stream; charset=utf-8' };
const never = () => new Promise(() => {});
const expectEmpty = (server) => vi.waitFor(() => expect(server.connections).toBe(0), 20_000);

/** A handler that answers once its signal has aborted. `reached` opens when it has been called. */
function longPoll() {
  const reached = gate();
  const handler = async ({ signal }) => {
    reached.open();
    if (!signal.aborted) await once(signal, 'abort');
    return text('late');
  };
  return Object.assign(handler, { reached });
}

describe.each([true, false])("after a client's FIN, with directIo %s", (directIo) => {
  const started = (handler, options) => start(handler, { directIo, halfCloseTimeout: 30, ...options });

  test('a reply that is done in time is sent, and its signal is not aborted', async () => {
    const handler = async ({ signal }) => (await sleep(50), text(String(signal.aborted)));
    const client = dial(await started(handler, { halfCloseTimeout: 20_000 }), get());
    client.socket.end();
    expect((await client.next()).body).toBe('false');
  });

  test('the signal aborts, and a reply that still comes is sent and counts as whole', async () => {
    const [done, poll] = [gate(), longPoll()];
    const client = dial(await started((request) => (request.onDone(done.open), poll(request))), get());
    client.socket.end();
    expect((await client.next()).body).toBe('late');
    expect(await done).toEqual({ status: 200, bytes: 4, aborted: false });
  });

  test('so does that of each pipelined request, begun or not', async () => {
    const client = dial(
      await started(longPoll()),
      get() + get() + post('/', 'Content-Length: 0\r\n') + get(),
    );
    client.socket.end();
    await client.ended;
    expect(client.replies.map(({ body }) => body)).toEqual(['late', 'late', 'late', 'late']);
  });

  test('a stream goes on to a client that reads it', async () => {
    async function* source(signal) {
      yield 'a';
      await once(signal, 'abort');
      yield 'b';
    }
    const client = dial(await started(({ signal }) => reply(source(signal))), get());
    client.socket.end();
    expect((await client.next()).body).toBe('ab');
  });

  test('a handler that stops with an AbortError has not failed, and sends no 500', async () => {
    const done = gate();
    const server = await started((request) => {
      request.onDone(done.open);
      return sleep(60_000, undefined, { signal: request.signal });
    });
    const client = dial(server, get());
    client.socket.end();
    await client.ended;
    expect([await done, client.text, server.errors]).toEqual([
      { status: 0, bytes: 0, aborted: true },
      '',
      [],
    ]);
  });

  test.each([
    ['a handler', never],
    ['a handler that has lifted the timeout', ({ connection }) => ((connection.timeout = Infinity), never())],
    ['a stream', () => reply(new ReadableStream())],
  ])('%s that stays silent loses the connection after sendTimeout', async (_, handler) => {
    const done = gate();
    const server = await started((request) => (request.onDone(done.open), handler(request)), {
      sendTimeout: 50,
    });
    dial(server, get()).socket.end();
    expect(await done).toMatchObject({ aborted: true });
    await expectEmpty(server);
  });

  test.each([
    ['a stream', (body) => () => reply(body, { headers: EVENTS })],
    ['a Fetch handler', (body) => fromFetch(() => new Response(body, { headers: EVENTS }))],
    [
      'a compressed stream',
      (body) =>
        router()
          .use(compress())
          .get('/', () => reply(body, { headers: EVENTS })),
    ],
  ])('a quiet event stream from %s is cancelled with no wait', async (_, handlerOf) => {
    const cancelled = gate();
    const server = await started(handlerOf(new ReadableStream({ cancel: cancelled.open })), {
      halfCloseTimeout: 600_000,
    });
    const client = dial(server, get('/', 'Accept-Encoding: gzip\r\n'));
    await client.until(() => client.text.includes('\r\n\r\n'));
    client.socket.end();
    await cancelled;
    await expectEmpty(server);
  });

  test('it is found behind a body that the handler has not read', async () => {
    const client = dial(
      await started(longPoll()),
      post('/', 'Content-Length: 200000\r\n', 'a'.repeat(200_000)),
    );
    client.socket.end();
    expect((await client.next()).body).toBe('late');
  });

  test('with halfCloseTimeout: Infinity, nothing aborts and an event stream goes on', async () => {
    async function* events(signal) {
      await sleep(200);
      yield String(signal.aborted);
    }
    const server = await started(({ signal }) => reply(events(signal), { headers: EVENTS }), {
      halfCloseTimeout: Infinity,
      sendTimeout: 50,
    });
    const client = dial(server, get());
    client.socket.end();
    expect((await client.next()).body).toBe('false');
  });
});

describe.each([true, false])('a reset while reading is paused, with directIo %s', (directIo) => {
  test('is noticed behind an unread body', async () => {
    const poll = longPoll();
    const server = await start(poll, { directIo, highWaterMark: 1024 });
    const client = dial(server, post('/', 'Content-Length: 9000000\r\n', 'a'.repeat(1_000_000)));
    await poll.reached;
    await sleep(600);
    client.socket.resetAndDestroy();
    await expectEmpty(server);
  });

  test('is noticed on an upgraded socket whose owner does not read', async () => {
    const server = await start(() => upgrade('a', (socket) => void socket.pause()), { directIo });
    const client = dial(server, get('/', 'Connection: Upgrade\r\nUpgrade: a\r\n'));
    await client.until(() => client.text.endsWith('\r\n\r\n'));
    client.send('a'.repeat(1_000_000));
    await sleep(100);
    client.socket.resetAndDestroy();
    await expectEmpty(server);
  });
});

test('by default, long polls that fetch() has aborted free their connections', async () => {
  const poll = longPoll();
  const server = await start((request) => (request.path === '/' ? poll(request) : text('free')), {
    maxConnections: 3,
  });
  const leave = new AbortController();
  for (let count = 0; count < 3; count++) fetch(server.url, { signal: leave.signal }).catch(() => {});
  await vi.waitFor(() => expect(server.connections).toBe(3), 10_000);
  await poll.reached;
  leave.abort();
  await expectEmpty(server);
  expect((await dial(server, get('/other')).next()).body).toBe('free');
});

test.skipIf(!openssl).each(['end', 'destroy'])('a TLS client that leaves by %s() is noticed', async (how) => {
  const [tls, poll] = [certificate(), longPoll()];
  const server = await start(poll, { tls, halfCloseTimeout: 30 });
  const client = dial(server, get(), connectTls({ port: server.port, host: '127.0.0.1', ca: tls.cert }));
  await poll.reached;
  client.socket[how]();
  await expectEmpty(server);
});

describe('handlerTimeout', () => {
  test('answers 503, aborts the signal, drops the late reply and keeps the connection', async () => {
    const [reason, cancelled] = [gate(), gate()];
    const server = await start(
      async ({ path, signal }) => {
        if (path === '/quick') return text('quick');
        await once(signal, 'abort');
        reason.open(signal.reason);
        return reply(new ReadableStream({ cancel: cancelled.open }));
      },
      { handlerTimeout: 200 },
    );
    const client = dial(server, get() + get('/quick'));
    expect(JSON.parse((await client.next()).body)).toMatchObject({ status: 503, code: 'HANDLER_TIMEOUT' });
    expect((await client.next()).body).toBe('quick');
    expect((await reason).name).toBe('TimeoutError');
    await cancelled;
  });

  test('is logged once, though the handler then throws the reason', async () => {
    const server = await start(
      async ({ signal }) => {
        await once(signal, 'abort');
        signal.throwIfAborted();
      },
      { handlerTimeout: 30 },
    );
    expect((await dial(server, get()).next()).status).toBe(503);
    expect(server.errors).toMatchObject([{ code: 'HANDLER_TIMEOUT' }]);
  });

  test('does not bound the body of a reply', async () => {
    async function* slow() {
      yield 'a';
      await sleep(400);
      yield 'b';
    }
    const client = dial(await start(() => reply(slow()), { handlerTimeout: 100 }), get() + get());
    expect([(await client.next()).body, (await client.next()).body]).toEqual(['ab', 'ab']);
  });
});
