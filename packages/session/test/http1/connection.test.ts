import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { json, text, upgrade } from '@quayside/http-core';
import { router } from '@quayside/session';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

test('a connection has an id, addresses and state of its own', async () => {
  const server = await start(({ connection }) => {
    const { id, listener, remoteAddress, remotePort, localAddress, localPort, state, keepAlive } = connection;
    state.count = (state.count ?? 0) + 1;
    return json({ id, listener, remoteAddress, remotePort, localAddress, localPort, keepAlive, ...state });
  });
  const client = dial(server, get() + get());
  const [first, second, other] = [
    await client.next(),
    await client.next(),
    await dial(server, get()).next(),
  ].map(({ body }) => JSON.parse(body));
  expect(first).toMatchObject({
    listener: 'default',
    remoteAddress: '127.0.0.1',
    remotePort: client.socket.localPort,
    localAddress: '127.0.0.1',
    localPort: server.port,
    keepAlive: true,
    count: 1,
  });
  expect([second.count, other.count, second.id === first.id, other.id === first.id]).toEqual([
    2,
    1,
    true,
    false,
  ]);
});

test.each([
  [
    'GET /a/../%62?c=%20 HTTP/1.1\r\nHost: a:1',
    { url: 'http://a:1/b?c=%20', path: '/b', target: '/a/../%62?c=%20' },
  ],
  ['GET http://b?c HTTP/1.1\r\nHost: a', { url: 'http://b/?c', path: '/', host: 'b' }],
  ['OPTIONS * HTTP/1.1\r\nHost: a', { url: 'http://a', path: '*' }],
  ['GET / HTTP/1.0', { host: expect.stringMatching(/^127\.0\.0\.1:\d+$/), version: '1.0' }],
])('the handler sees %j', async (head, expected) => {
  const server = await start(({ url, path, target, host, version }) =>
    json({ url, path, target, host, version }),
  );
  expect(JSON.parse((await dial(server, `${head}\r\n\r\n`).next()).body)).toMatchObject(expected);
});

test.each([
  ['GET /', 404],
  ['GET /u/%a', 400],
  ['OPTIONS *', 204],
  ['CONNECT a:1', 501],
])('with no taker, %s is %i', async (line, status) => {
  const server = await start(() => undefined);
  expect((await dial(server, `${line} HTTP/1.1\r\nHost: a\r\n\r\n`).next()).status).toBe(status);
});

test('a handler can turn keep-alive off', async () => {
  const client = dial(
    await start(({ connection }) => ((connection.keepAlive = false), text(''))),
    get() + get(),
  );
  await client.ended;
  expect(client.replies).toMatchObject([{ headers: { connection: 'close' } }]);
});

test.each([
  ['a FIN', (client) => client.socket.end()],
  ['a reset', (client) => client.socket.resetAndDestroy()],
  ['the server closing', (_, server) => server.close()],
])('after %s, onClose callbacks run once and in order, whatever one throws', async (_, end) => {
  const calls = [];
  const server = await start(({ connection }) => {
    connection.onClose(() => {
      calls.push(1);
      throw new Error('a');
    });
    connection.onClose(() => calls.push('withdrawn'))();
    connection.onClose(() => calls.push(2));
    return text('');
  });
  const client = dial(server, get());
  await client.next();
  await end(client, server);
  await vi.waitFor(() => expect(server.connections).toBe(0), 10_000);
  expect([calls, server.errors.length]).toEqual([[1, 2], 1]);
});

test('the signal is not aborted when a body ends, and is when the client resets', async () => {
  const waiting = gate();
  const done = gate();
  const server = await start(async (request) => {
    request.onDone(done.open);
    await request.text();
    await nextTurn();
    waiting.open(request.signal);
    return new Promise(() => {});
  });
  const client = dial(server, post('/', 'Content-Length: 1\r\n', 'a'));
  const signal = await waiting;
  expect(signal.aborted).toBe(false);
  client.socket.resetAndDestroy();
  expect([await done, signal.aborted]).toEqual([{ status: 0, bytes: 0, aborted: true }, true]);
});

describe('pin', () => {
  const begin =
    (log) =>
    async ({ connection }) => {
      await nextTurn();
      const release = connection.pin(async ({ path }) => {
        log.push(`+${path}`);
        await nextTurn();
        log.push(`-${path}`);
        if (path === '/commit') release();
        return text('pinned');
      });
      return text('begun');
    };

  test.each([
    [
      'a plain handler',
      (log) => (request) => (request.path === '/begin' ? begin(log)(request) : text('usual')),
      ['+/a', '-/a', '+/commit', '-/commit'],
    ],
    [
      'a router, after its middleware',
      (log) =>
        router()
          .use((request, next) => (log.push('guard'), next(request)))
          .post('/begin', begin(log))
          .get('/a', () => text('usual')),
      ['guard', 'guard', '+/a', '-/a', 'guard', '+/commit', '-/commit', 'guard'],
    ],
  ])('takes later requests from %s, one at a time, until released', async (_, app, expected) => {
    const log = [];
    const client = dial(await start(app(log)), post('/begin', '') + get('/a') + get('/commit') + get('/a'));
    await client.until(() => client.replies.length === 4);
    expect(client.replies.map(({ body }) => body)).toEqual(['begun', 'pinned', 'pinned', 'usual']);
    expect(log).toEqual(expected);
  });
});

describe.each([true, false])('an upgrade, with directIo %s', (directIo) => {
  const offer = get('/', 'Connection: Upgrade\r\nUpgrade: echo\r\n');
  const echo = async () => (await sleep(20), upgrade('echo', (socket) => void socket.pipe(socket)));

  test('hands over the socket with the bytes that came early', async () => {
    const client = dial(await start(echo, { directIo }), `${offer}early`);
    expect(await client.next()).toMatchObject({
      status: 101,
      headers: { upgrade: 'echo', connection: 'Upgrade' },
    });
    client.socket.end('x'.repeat(3_000_000));
    await client.ended;
    expect(client.text.endsWith(`\r\n\r\nearly${'x'.repeat(3_000_000)}`)).toBe(true);
  });

  test.each([5, 1_000_000])('loses none of %i early bytes when the client has also ended', async (size) => {
    const client = dial(await start(echo, { directIo }));
    client.socket.end(offer + 'x'.repeat(size));
    await client.ended;
    expect(client.text.endsWith(`\r\n\r\n${'x'.repeat(size)}`)).toBe(true);
  });

  test('that nobody takes leaves the connection usable', async () => {
    const client = dial(await start(({ path }) => text(path), { directIo }), offer + get('/next'));
    expect([(await client.next()).body, (await client.next()).body]).toEqual(['/', '/next']);
  });

  test('that the client did not offer is a 426', async () => {
    expect(await dial(await start(echo, { directIo }), get()).next()).toMatchObject({
      status: 426,
      headers: { upgrade: 'echo' },
    });
  });

  test('is told when the server stops', async () => {
    const server = await start(
      ({ connection }) =>
        upgrade('echo', (socket) =>
          connection.closing.addEventListener('abort', () => socket.end('bye').resume()),
        ),
      { directIo },
    );
    const client = dial(server, offer);
    await client.next();
    void client.ended.then(() => client.socket.end());
    await server.close({ timeout: 60_000 });
    expect(client.text).toMatch(/bye$/);
  });
});

test('events go out on diagnostics_channel', async () => {
  const events = [];
  const listen = (_, name) => events.push(name.slice('quayside:'.length));
  const names = ['connection:open', 'request:start', 'request:end', 'request:refused', 'connection:close'];
  for (const name of names) {
    subscribe(`quayside:${name}`, listen);
    onTestFinished(() => void unsubscribe(`quayside:${name}`, listen));
  }
  const client = dial(await start(() => text('')), get());
  await client.next();
  client.socket.end('nonsense\r\n');
  await vi.waitFor(() => expect(events).toEqual(names), 10_000);
});
