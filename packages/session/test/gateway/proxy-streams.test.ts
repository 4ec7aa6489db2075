import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { proxy } from '@quayside/session/gateway';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { LARGE_UPLOAD, httpUpstream, listening, problemOf, rawUpstream } from '../support/upstreams.ts';
import { dial, gate, get, post, settled, start } from '../support/wire-client.ts';

const MIB = 2 ** 20;
const CHUNKED = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n';
const closed = (emitter) => new Promise((resolve) => emitter.once('close', resolve));

/** Sends a request through a proxy, and gives both ends of it. */
async function opened(bytes, options = {}, serverOptions = {}) {
  const upstream = await httpUpstream();
  const server = await start(proxy(upstream.url, options), serverOptions);
  const client = dial(server, bytes);
  const [request, response] = await once(upstream, 'request');
  return { server, client, request: request.on('error', () => {}), response };
}

/** Writes as fast as `stream` takes it, up to 256 MiB, and gives a count of the bytes. */
function flood(stream) {
  let written = 0;
  const pump = () => {
    while (written < 256 * MIB) {
      written += MIB;
      if (!stream.write(Buffer.alloc(MIB))) return;
    }
  };
  stream.on('drain', pump);
  pump();
  return () => written;
}

describe('streaming', () => {
  test('works in both directions at once, and ends with trailers', async () => {
    const { client, request, response } = await opened(
      post('/', 'Transfer-Encoding: chunked\r\n', '3\r\none\r\n'),
    );
    response.addTrailers({ 'x-sum': '2' });
    request.pipe(response);
    await client.until(() => client.text.includes('one'));
    client.send('3\r\ntwo\r\n0\r\n\r\n');
    expect(await client.next()).toMatchObject({ body: 'onetwo', trailers: { 'x-sum': '2' } });
  });

  test('a client that stops reading stops the upstream', async () => {
    const { client, response } = await opened(get());
    client.socket.pause();
    expect(await settled(flood(response))).toBeLessThan(64 * MIB);
  });

  test('an upstream that stops reading stops the client', async () => {
    const { client } = await opened(post('/', `Content-Length: ${512 * MIB}\r\n`, 'a'));
    expect(await settled(flood(client.socket))).toBeLessThan(64 * MIB);
  });

  test.for([
    ['a length', (body) => `HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`],
    ['chunks', (body) => `${CHUNKED}${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`],
    ['its close', (body) => `HTTP/1.0 200 OK\r\n\r\n${body}`],
  ])('a reply framed by %s arrives whole when the upstream closes before it is read', async ([, frame]) => {
    for (const size of [70_000, 100_000, 140_000, 3 * MIB]) {
      const body = 'abcdefg'.repeat(size / 7);
      const upstream = await rawUpstream((socket) => socket.end(frame(body)));
      const slowly = async (request, next) => {
        const answer = await next(request);
        await settled(() => 0);
        return answer;
      };
      const server = await start(router().use(slowly).mount('/', proxy(upstream.url)));
      expect((await (await fetch(server.url)).text()) === body).toBe(true);
    }
  });

  test('an upstream may answer before the upload has ended', async () => {
    const { client, response } = await opened(post('/', 'Content-Length: 1000\r\n', 'a'));
    response.writeHead(413).end('too much');
    expect(await client.next()).toMatchObject({ status: 413, body: 'too much' });
  });

  test('its answer arrives though it then closes on the upload', async () => {
    const refusal = 'HTTP/1.1 413 X\r\nContent-Length: 2\r\n\r\nno';
    const upstream = await rawUpstream((socket) => socket.write(refusal, () => socket.destroy()));
    const server = await start(proxy(upstream.url));
    expect(await dial(server, LARGE_UPLOAD).next()).toMatchObject({ status: 413, body: 'no' });
  });
});

describe('an abort reaches the upstream, and is not logged', () => {
  test.for(['before the head', 'within the reply'])('%s', async (moment) => {
    const { server, client, response } = await opened(get());
    if (moment === 'within the reply') {
      response.write('part');
      await client.until(() => client.text.includes('part'));
    }
    client.socket.resetAndDestroy();
    await closed(response);
    expect(server.errors).toEqual([]);
  });

  test('within the upload, which does not look complete', async () => {
    const { server, client, request } = await opened(
      post('/', 'Transfer-Encoding: chunked\r\n', '1\r\na\r\n'),
    );
    client.socket.end();
    await closed(request.resume());
    expect([request.complete, server.errors]).toEqual([false, []]);
  });

  test('as the FIN of a client of a quiet event stream', async () => {
    const { server, client, response } = await opened(get());
    response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');
    await client.until(() => client.text.includes('data: 1'));
    client.socket.end();
    await closed(response);
    expect(server.errors).toEqual([]);
  });

  test('when middleware answers in its place', async () => {
    const upstream = await httpUpstream();
    const asked = once(upstream, 'request');
    const ended = asked.then(([, response]) => closed(response));
    const impatient = (request, next) => Promise.race([next(request), asked.then(() => text('mine'))]);
    const server = await start(router().use(impatient).mount('/', proxy(upstream.url)));
    expect((await dial(server, get()).next()).body).toBe('mine');
    await ended;
    expect(server.errors).toEqual([]);
  });
});

describe('a bad upstream', () => {
  test('that is down gives a 502 that hides its address, and logs it', async () => {
    const socketPath = join(scratchFolder(), 'absent.sock');
    const server = await start(proxy('http://app.invalid', { socketPath }));
    const { status, body } = await dial(server, get()).next();
    expect([status, JSON.parse(body).code]).toEqual([502, 'UPSTREAM_UNREACHABLE']);
    expect(body).not.toContain('absent');
    expect(server.errors[0].cause.message).toContain(socketPath);
  });

  test.for([
    ['not HTTP', 'SSH-2.0-OpenSSH\r\n', 'UPSTREAM_MALFORMED'],
    ['a bad field', 'HTTP/1.1 200 OK\r\nA b: c\r\n\r\n', 'UPSTREAM_MALFORMED'],
    ['status 999', 'HTTP/1.1 999 X\r\nContent-Length: 0\r\n\r\n', 'UPSTREAM_MALFORMED'],
    ['a huge head', `HTTP/1.1 200 OK\r\nA: ${'a'.repeat(70_000)}\r\n\r\n`, 'UPSTREAM_MALFORMED'],
    ['an unknown coding', CHUNKED.replace('chunked', 'gzip, chunked'), 'UPSTREAM_MALFORMED'],
    ['a bad first chunk', `${CHUNKED}zz\r\n`, 'UPSTREAM_MALFORMED'],
    ['a 101 unasked', 'HTTP/1.1 101 X\r\nConnection: upgrade\r\nUpgrade: a\r\n\r\n', 'UPSTREAM_CLOSED'],
    ['half a head', 'HTTP/1.1 200 OK\r\n', 'UPSTREAM_CLOSED'],
    ['nothing', '', 'UPSTREAM_CLOSED'],
  ])('that sends %s gives a 502', async ([name, bytes, code]) => {
    const upstream = await rawUpstream((socket) => socket.end(bytes));
    const response = await fetch((await start(proxy(upstream.url))).url);
    // A fault just after a good head may come too late for a 502.
    if (response.ok && name === 'a bad first chunk')
      await expect(response.text()).rejects.toThrow('terminated');
    else expect(await problemOf(response)).toEqual([502, code]);
  });

  test('that never answers gives a 504', async () => {
    const { client } = await opened(get(), { idleTimeout: 50 });
    expect((await client.next()).status).toBe(504);
  });

  test('that never completes a handshake gives a 504', async () => {
    const { port } = await listening(createServer());
    const server = await start(proxy(`https://127.0.0.1:${port}`, { connectTimeout: 50 }));
    expect(await problemOf(await fetch(server.url))).toEqual([504, 'UPSTREAM_TIMEOUT']);
  });

  test.for([
    ['dies in a chunked reply', {}, 'UPSTREAM_CLOSED'],
    ['dies short of its length', { 'Content-Length': 100 }, 'UPSTREAM_CLOSED'],
    ['dies in an event stream', { 'Content-Type': 'text/event-stream' }, 'UPSTREAM_CLOSED'],
    ['falls silent', {}, 'UPSTREAM_TIMEOUT'],
  ])('that %s cuts the reply', async ([, headers, code]) => {
    const silent = code === 'UPSTREAM_TIMEOUT';
    const { server, client, response } = await opened(get(), silent ? { idleTimeout: 1500 } : {});
    response.writeHead(200, headers).write('part');
    await client.until(() => client.text.includes('part'));
    if (!silent) response.destroy();
    await client.ended;
    expect([client.replies, server.errors.map((error) => error.code)]).toEqual([[], [code]]);
  });

  test('that is reset within a reply that only its close would end cuts the reply', async () => {
    const asked = gate();
    const server = await start(proxy((await rawUpstream(asked.open)).url));
    const client = dial(server, get());
    const socket = await asked;
    socket.write('HTTP/1.0 200 OK\r\n\r\npart');
    await client.until(() => client.text.includes('part'));
    socket.resetAndDestroy();
    await client.ended;
    expect([client.replies, server.errors.map((error) => error.code)]).toEqual([[], ['UPSTREAM_CLOSED']]);
  });

  test.for([
    ['GET', 200, 2],
    ['POST', 502, 1],
  ])(
    'that drops a connection is asked again only where that is safe: %s',
    async ([method, status, tries]) => {
      let count = 0;
      const upstream = await rawUpstream((socket) => socket.end(++count === 1 ? '' : `${CHUNKED}0\r\n\r\n`));
      const response = await fetch((await start(proxy(upstream.url))).url, { method });
      expect([response.status, count]).toEqual([status, tries]);
    },
  );

  test('is not blamed for an upload over the limit', async () => {
    const upload = post('/', 'Transfer-Encoding: chunked\r\n', '1\r\na\r\n');
    const { server, client } = await opened(upload, {}, { maxStreamSize: 4 });
    client.send('5\r\naaaaa\r\n');
    expect([(await client.next()).status, server.errors]).toEqual([413, []]);
  });
});

describe('an upgrade', () => {
  const offer = (protocols) => get('/', `Connection: Upgrade\r\nUpgrade: ${protocols}\r\n`);

  async function tunnelled() {
    const accepted = gate();
    const upstream = await rawUpstream((socket) => {
      socket.allowHalfOpen = true;
      socket.write('HTTP/1.1 101 X\r\nConnection: Upgrade\r\nUpgrade: echo\r\nX-Accept: 1\r\n\r\nhello ');
      accepted.open(socket);
    });
    const server = await start(proxy(upstream.url));
    const client = dial(server, `${offer('echo')}early `);
    const socket = await accepted;
    socket.pipe(socket);
    await client.until(() => client.text.endsWith('\r\n\r\nhello early '));
    return { server, client, socket };
  }

  test('carries bytes both ways, those that came with either head too, and then a FIN', async () => {
    const { client } = await tunnelled();
    expect(client.replies[0]).toMatchObject({ status: 101, headers: { upgrade: 'echo', 'x-accept': '1' } });
    client.socket.end('z'.repeat(MIB));
    expect(await client.ended).toBe('fin');
    expect(client.text.endsWith(`early ${'z'.repeat(MIB)}`)).toBe(true);
  });

  test('ends on one side when the other is reset', async () => {
    const first = await tunnelled();
    first.client.socket.resetAndDestroy();
    await closed(first.socket);
    const second = await tunnelled();
    second.socket.resetAndDestroy();
    await second.client.ended;
    expect([...first.server.errors, ...second.server.errors]).toEqual([]);
  });

  test.for([
    ['WebSocket', 101],
    ['h2c', 502],
  ])('that the upstream makes to %s, when websocket was passed on, is a %i', async ([protocol, status]) => {
    const head = `HTTP/1.1 101 X\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\n\r\n`;
    const server = await start(proxy((await rawUpstream((socket) => socket.write(head))).url));
    expect((await dial(server, offer('h2c, websocket')).next()).status).toBe(status);
  });

  test('does not hold up a graceful stop', async () => {
    const { server, client } = await tunnelled();
    await server.close({ timeout: 600_000 });
    expect(await client.ended).toBe('fin');
  });

  test.for([
    ['websocket', 'websocket'],
    ['h2c', undefined],
    ['HTTP/2.0, echo, TLS/1.2', 'echo'],
  ])('to %s is offered as %s, and a refusal is an ordinary reply', async ([protocols, expected]) => {
    const { client, request, response } = await opened(offer(protocols));
    response.writeHead(403).end('no');
    expect(request.headers.upgrade).toBe(expected);
    expect(await client.next()).toMatchObject({ status: 403, body: 'no' });
  });
});
