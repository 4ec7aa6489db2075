import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { toFetch } from '@quayside/http-core/fetch';
import { proxy } from '@quayside/session/gateway';
import { describe, expect, test } from 'vitest';
import { httpUpstream, listening, problemOf, rawUpstream } from '../support/upstreams.ts';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

const ok = (fields = '') => `HTTP/1.1 200 OK\r\n${fields}Content-Length: 2\r\n\r\nok`;
const interim = (status, fields = '') => `HTTP/1.1 ${status} X\r\n${fields}\r\n`;
const quiet = { logger: { debug() {}, info() {}, warn() {}, error() {} } };

/** Gives every request on every connection to `answer`, and keeps both. */
async function scripted(answer) {
  const [sockets, requests] = [[], []];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket);
    socket.on('data', (bytes) => {
      if (!/^[A-Z]+ \//.test(bytes.toString())) return;
      requests.push(bytes.toString());
      answer(socket);
    });
  });
  return { url: (await listening(server)).url, sockets, requests };
}

describe('interim replies', () => {
  const ALL = interim(100) + interim(102) + interim(103, 'Link: </a>\r\n') + interim(199);

  test.for([
    ['a 100', interim(100)],
    ['a 100 with no reason', 'HTTP/1.1 100\r\n\r\n'],
    ['a 100 with a length', interim(100, 'Content-Length: 5\r\n')],
    ['a 102 that names a coding', interim(102, 'Transfer-Encoding: chunked\r\n')],
    ['several', ALL],
  ])('%s: passed over, and no request is repeated', async ([, bytes]) => {
    const upstream = await scripted((socket) => socket.write(bytes + ok()));
    const client = dial(await start(proxy(upstream.url)));
    for (const request of [get(), post('/', 'Content-Length: 1\r\n', 'a'), get()]) {
      client.send(request);
      expect(await client.next()).toMatchObject({ status: 200, body: 'ok' });
    }
    expect(client.text).not.toMatch(/link/i);
    expect([upstream.requests.length, upstream.sockets.length]).toEqual([3, 1]);
  });

  test('may be split anywhere', async () => {
    const upstream = await scripted(async (socket) => {
      for (const byte of ALL + ok())
        await new Promise((next) => socket.write(byte, () => setImmediate(next)));
    });
    expect(await (await toFetch(proxy(upstream.url))('/')).text()).toBe('ok');
  });

  test('do not make the reply to HEAD wait for content', async () => {
    const upstream = await scripted((socket) => socket.write(ALL + ok().slice(0, -2)));
    const response = await toFetch(proxy(upstream.url))('/', { method: 'HEAD' });
    expect([response.status, response.headers.get('content-length')]).toEqual([200, '2']);
  });

  test('may come within an upload, which goes on', async () => {
    const upstream = await httpUpstream();
    const client = dial(await start(proxy(upstream.url)), post('/', 'Content-Length: 2\r\n', 'a'));
    const [request, response] = await once(upstream, 'request');
    response.writeContinue(() => client.send('b'));
    response.end(Buffer.concat(await request.toArray()));
    expect(await client.next()).toMatchObject({ status: 200, body: 'ab' });
  });

  test('may come before a 101', async () => {
    const switched = interim(101, 'Connection: Upgrade\r\nUpgrade: echo\r\n');
    const upstream = await rawUpstream((socket) => socket.write(`${ALL}${switched}hello`));
    const client = dial(
      await start(proxy(upstream.url)),
      get('/', 'Connection: Upgrade\r\nUpgrade: echo\r\n'),
    );
    expect((await client.next()).status).toBe(101);
    await client.until(() => client.text.endsWith('\r\n\r\nhello'));
  });

  test('show that a GET has arrived, so it is not repeated when the connection is then lost', async () => {
    const upstream = await scripted((socket) => socket.end(interim(100)));
    expect(await problemOf(await toFetch(proxy(upstream.url), quiet)('/'))).toEqual([502, 'UPSTREAM_CLOSED']);
    expect(upstream.requests).toHaveLength(1);
  });

  test('followed by silence give a 504', async () => {
    const upstream = await scripted((socket) => socket.write(interim(102)));
    expect((await toFetch(proxy(upstream.url, { idleTimeout: 50 }), quiet)('/')).status).toBe(504);
  });

  test.for([
    [100, {}, 200],
    [101, {}, 502],
    [101, { maxInterimReplies: 101 }, 200],
    [1, { maxInterimReplies: 0 }, 502],
  ])('%i of them with %j give a %i', async ([count, options, status]) => {
    const upstream = await scripted((socket) => socket.write(interim(103).repeat(count) + ok()));
    const call = toFetch(proxy(upstream.url, options), quiet);
    expect([(await call('/')).status, (await call('/')).status]).toEqual([status, status]);
  });
});

describe('an idle connection', () => {
  test.for(['', 'Keep-Alive: timeout=900\r\n'])('is closed after keepAliveTimeout: %j', async (fields) => {
    const upstream = await scripted((socket) => socket.write(ok(fields)));
    await toFetch(proxy(upstream.url, { keepAliveTimeout: 30 }))('/');
    const closed = once(upstream.sockets[0], 'close').then(() => 'closed');
    expect(await Promise.race([closed, delay(3000, 'open', { ref: false })])).toBe('closed');
  });

  test('is not timed while it is in use again, nor by idleTimeout while it is idle', async () => {
    const upstream = await scripted((socket) => setTimeout(() => socket.write(ok()), 150));
    const brief = toFetch(proxy(upstream.url, { keepAliveTimeout: 100 }));
    await brief('/');
    await delay(5);
    expect((await brief('/', { method: 'POST' })).status).toBe(200);

    const prompt = await scripted((socket) => socket.write(ok()));
    const lasting = toFetch(proxy(prompt.url, { idleTimeout: 500, keepAliveTimeout: 60_000 }));
    await lasting('/');
    await delay(550);
    await lasting('/');
    expect(prompt.sockets).toHaveLength(1);
  });

  test.for([
    ['an ordinary reply', 1, ok()],
    ['a 304', 1, 'HTTP/1.1 304 X\r\n\r\n'],
    ['keepAliveTimeout: 0', 2, ok(), { keepAliveTimeout: 0 }],
    ['an upstream that will soon close it', 2, ok('Keep-Alive: timeout=1\r\n'), { keepAliveTimeout: 60_000 }],
    ['Connection: close from the upstream', 2, ok('Connection: close\r\n')],
    ['Connection: close from the app', 2, ok(), { headers: { Connection: 'close' } }],
    ['bytes behind the reply', 2, ok() + ok()],
    ['a 204 that announces content', 2, 'HTTP/1.1 204 X\r\nContent-Length: 2\r\n\r\n'],
    ['HEAD', 2, ok().slice(0, -2), {}, { method: 'HEAD' }],
    ['a DELETE with content', 2, ok(), {}, { method: 'DELETE', body: 'a' }],
  ])('after %s, two requests take %i', async ([, count, bytes, options, init]) => {
    const upstream = await scripted((socket) => socket.write(bytes));
    const call = toFetch(proxy(upstream.url, options));
    const statuses = [(await call('/', init)).status, (await call('/', init)).status];
    expect([upstream.sockets.length, statuses.includes(502)]).toEqual([count, false]);
  });

  test('that the upstream closed right behind its reply does not fail the next POST', async () => {
    const upstream = await scripted((socket) => socket.write(ok(), () => socket.destroy()));
    const call = toFetch(proxy(upstream.url));
    for (let count = 0; count < 10; count++) expect((await call('/', { method: 'POST' })).status).toBe(200);
  });

  test('on which the upstream speaks is closed', async () => {
    const upstream = await scripted((socket) => socket.write(ok()));
    const call = toFetch(proxy(upstream.url, { keepAliveTimeout: 60_000 }));
    await call('/');
    upstream.sockets[0].write('HTTP/1.1 408 X\r\nContent-Length: 0\r\n\r\n');
    await once(upstream.sockets[0], 'close');
    expect((await call('/')).status).toBe(200);
  });

  test.for([{ keepAliveTimeout: -1 }, { keepAliveTimeout: '5' }, { maxInterimReplies: 0.5 }])(
    '%j fails at set-up',
    (options) => expect(() => proxy('http://127.0.0.1', options)).toThrow(Object.keys(options)[0]),
  );
});

describe('the request', () => {
  test.for([
    [{ 'X-A': 'a\r\nX-B: b' }, 'INVALID_FIELD'],
    [{ 'X A': 'a' }, 'INVALID_FIELD'],
    [{ Host: ['a', 'b'] }, 'INVALID_FIELD'],
    [{ 'Transfer-Encoding': 'chunked' }, 'INVALID_FIELD'],
    [{ 'Content-Length': 'two' }, 'INVALID_FIELD'],
    [{ 'Content-Length': 1 }, 'LENGTH_MISMATCH'],
    [{ 'Content-Length': 3 }, 'LENGTH_MISMATCH'],
  ])('with the fields %j is our fault: %s', async ([headers, code]) => {
    const server = await start(proxy((await scripted(() => {})).url, { headers }));
    const { status } = await dial(server, post('/', 'Content-Length: 2\r\n', 'ab')).next();
    expect([status, server.errors.map((error) => error.code)]).toEqual([500, [code]]);
  });

  test('that the client is slow to send does not count as silence of the upstream', async () => {
    const asked = gate();
    const upstream = await httpUpstream((request, response) => {
      asked.open();
      request.resume().on('end', () => response.end());
    });
    const server = await start(proxy(upstream.url, { idleTimeout: 500 }));
    const client = dial(server, post('/', 'Content-Length: 2\r\n', 'a'));
    await asked;
    await delay(600);
    client.send('b');
    expect((await client.next()).status).toBe(200);
  });
});

test('proxy() changes no global, and its idle connection lets the process end', async () => {
  const upstream = await scripted((socket) => socket.write(ok()));
  const program = `
    const keys = () => Reflect.ownKeys(globalThis).map(String);
    const { Exchange, HostConnection, createFields, hostSettings } = await import('@quayside/http-core/host');
    const before = keys();
    const { proxy } = await import('@quayside/session/gateway');
    const settings = hostSettings({});
    const connection = new HostConnection(undefined, { id: 'a', closing: new AbortController().signal });
    const head = { method: 'GET', target: '/', version: '1.1', fields: createFields({}), host: 'a' };
    const { request } = new Exchange(head, undefined, connection, {}, settings);
    const { status } = await proxy('${upstream.url}', { keepAliveTimeout: 600000 })(request);
    console.log(JSON.stringify([status, keys().filter((key) => !before.includes(key))]));`;
  const flags = ['--input-type=module', '-e', program];
  const { stdout } = await promisify(execFile)(process.execPath, flags, { cwd: import.meta.dirname });
  expect(JSON.parse(stdout)).toEqual([200, []]);
});
