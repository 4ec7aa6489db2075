import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { text as readText } from 'node:stream/consumers';
import { json, reply, sinkReply, text } from '@quayside/http-core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { gate, start } from '../support/wire-client.ts';

const read = async (request) => text(await request.text());

describe.skipIf(!openssl)('HTTP/2', () => {
  const tls = openssl && certificate();

  async function open(handler, options) {
    const server = await start(handler, { tls, ...options });
    const session = connect(server.url, { ca: tls.cert, maxSendHeaderBlockLength: 1_000_000 }).on(
      'error',
      () => {},
    );
    onTestFinished(() => session.destroy());
    const send = (headers = {}) => session.request(headers).on('error', () => {});
    return { server, session, send };
  }

  async function answer(stream) {
    const [headers] = await once(stream, 'response');
    return { status: headers[':status'], body: await readText(stream) };
  }

  test('runs the same handler, with one connection for all streams, which cannot be pinned', async () => {
    const closed = gate();
    const { server, session, send } = await open(({ connection, version, url }) => {
      connection.onClose(closed.open);
      expect(() => connection.pin(read)).toThrow(expect.objectContaining({ code: 'UNSUPPORTED_BY_HOST' }));
      return json([
        version,
        url,
        connection.tls.alpn,
        (connection.state.count = (connection.state.count ?? 0) + 1),
      ]);
    });
    await answer(send());
    expect(JSON.parse((await answer(send({ ':path': '/a?b' }))).body)).toEqual([
      '2.0',
      `${server.url}/a?b`,
      'h2',
      2,
    ]);
    session.close();
    await closed;
  });

  test.each([
    [414, { ':path': `/${'a'.repeat(16_384)}` }],
    [200, { ':path': `/${'a'.repeat(16_383)}` }],
    [431, { a: 'a'.repeat(40_000), b: 'b'.repeat(30_000) }],
    [200, { a: 'a'.repeat(30_000), b: 'b'.repeat(30_000) }],
    [431, Object.fromEntries(Array.from({ length: 257 }, (_, index) => [`x${index}`, '1']))],
    [417, { expect: 'something-else' }],
    [400, { ':path': '/u/%a' }],
    [400, { ':path': '/gr\xc3\xb6' }],
    [400, { ':authority': 'a', host: 'b' }],
  ])('keeps the same limits: case %# is %i', async (status, headers) => {
    const { send } = await open(read);
    expect((await answer(send(headers))).status).toBe(status);
  });

  test('invites a body only when it is read and within the limit', async () => {
    const { send } = await open(read, { maxBodySize: 2 });
    const expecting = (length) =>
      send({ ':method': 'POST', expect: '100-continue', 'content-length': length });
    const small = expecting(2).on('continue', () => small.end('hi'));
    expect(await answer(small)).toEqual({ status: 200, body: 'hi' });
    const invited = vi.fn();
    const [headers] = await once(expecting(3).on('continue', invited), 'response');
    expect([headers[':status'], invited.mock.calls]).toEqual([413, []]);
  });

  test('silence within a body is a 408 for that stream alone', async () => {
    const { send } = await open(read, { bodyTimeout: 50 });
    const [headers] = await once(send({ ':method': 'POST' }), 'response');
    expect([headers[':status'], (await answer(send())).status]).toEqual([408, 200]);
  });

  test('a stream whose client takes no bytes is reset', async () => {
    const done = gate();
    const { send } = await open((request) => (request.onDone(done.open), reply(new Uint8Array(1_000_000))), {
      sendTimeout: 100,
    });
    send().pause();
    expect(await done).toMatchObject({ aborted: true });
  });

  test('a large reply that is taken slowly but steadily is not, and does not crowd out other streams', async () => {
    const { send } = await open(({ path }) => reply(new Uint8Array(path === '/large' ? 80_000_000 : 1)), {
      sendTimeout: 1000,
    });
    const stream = send({ ':path': '/large' });
    const chunks = stream[Symbol.asyncIterator]();
    for (let count = 0; count < 30; count++) {
      await chunks.next();
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    expect([stream.closed, (await answer(send())).status]).toEqual([false, 200]);
  });

  test('downloads that are cancelled leave the connection usable', async () => {
    const large = reply(new Uint8Array(8_000_000));
    const { send } = await open(({ path }) => (path === '/large' ? large : text('ok')));
    for (let count = 0; count < 10; count++) {
      const stream = send({ ':path': '/large' });
      await once(stream, 'data');
      stream.close(constants.NGHTTP2_CANCEL);
    }
    expect(await answer(send())).toEqual({ status: 200, body: 'ok' });
  });

  test('Host is given from :authority', async () => {
    const { send } = await open(({ headers }) => text(headers.get('host')));
    expect((await answer(send({ ':authority': 'a:1' }))).body).toBe('a:1');
  });

  test('a stream ends though its handler has stopped reading halfway', async () => {
    const peek = async ({ body }) => reply((await body[Symbol.asyncIterator]().next()).value.subarray(0, 1));
    const { send } = await open(peek, { bodyTimeout: 300, lingerTimeout: 50 });
    const stream = send({ ':method': 'POST' }).end('a'.repeat(1_000_000));
    const [headers] = await once(stream.resume(), 'response');
    await vi.waitFor(() => expect([headers[':status'], stream.closed]).toEqual([200, true]), 10_000);
  });

  test('an idle connection gets GOAWAY', async () => {
    const { server, session } = await open(read, { keepAliveTimeout: 50 });
    expect((await once(session, 'goaway'))[0]).toBe(constants.NGHTTP2_NO_ERROR);
    await vi.waitFor(() => expect(server.connections).toBe(0), 10_000);
  });

  test('a graceful stop finishes requests, and tells event streams', async () => {
    const [begun, release] = [gate(), gate()];
    const { server, send } = await open(({ path, connection }) => {
      if (path === '/slow') return (begun.open(), release);
      return sinkReply((sink) => {
        sink.write('data: 1\n\n');
        connection.closing.addEventListener('abort', () => sink.end());
      });
    });
    const events = send();
    expect(String((await once(events, 'data'))[0])).toBe('data: 1\n\n');
    const slow = answer(send({ ':path': '/slow' }));
    await begun;
    const closed = server.close({ timeout: 60_000 });
    await once(events, 'close');
    release.open(text('late'));
    expect([await slow, events.rstCode]).toEqual([{ status: 200, body: 'late' }, constants.NGHTTP2_NO_ERROR]);
    await closed;
  });

  test('a client that vanishes aborts its requests', async () => {
    const begun = gate();
    const { server, session, send } = await open(
      (request) => (begun.open(request.signal), new Promise(() => {})),
    );
    send();
    const signal = await begun;
    session.destroy();
    await vi.waitFor(() => expect([signal.aborted, server.connections]).toEqual([true, 0]), 10_000);
  });
});
