import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { lightUpgrade } from '@quayside/http-core/host';
import { toNodeUpgradeListener } from '@quayside/http-core/node';
import { serve } from '@quayside/session';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate, openssl } from '../support/certificates.ts';
import { nativeBinary } from '../support/native.ts';
import { signal, stalled } from './harness.ts';

const OFFER = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: echo\r\n\r\n';
const ADDRESS = { host: '127.0.0.1', allowHalfOpen: true };

const ours = (options) => async (app) => {
  const server = await serve(app, { port: 0, ...options });
  // With no timeout, this hangs if the listener still counts a connection.
  onTestFinished(() => server.close({ timeout: 600_000 }));
  return (options?.tls ? connectTls : connect)({ ...ADDRESS, port: server.port, ca: options?.tls?.cert });
};

async function nodeHttp(app) {
  const server = createServer().on('upgrade', toNodeUpgradeListener(app));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return connect({ ...ADDRESS, port: server.address().port });
}

describe.each(
  [
    ['our server', ours({ transport: 'node' })],
    nativeBinary && ['our server, native', ours({ transport: 'native' })],
    ['our server, on streams', ours({ directIo: false })],
    openssl && ['our server, on TLS', ours({ tls: certificate() })],
    ['node:http', nodeHttp],
  ].filter(Boolean),
)('a light upgrade on %s', (host, dial) => {
  /** An echo. `prepare` gets the socket once it is being read. */
  async function open(early, prepare = () => {}, wrap = (answer) => answer) {
    const [opened, done, events, chunks] = [signal(), signal(), [], []];
    const client = await dial((request) => {
      request.onDone((outcome) => done.resolve(outcome));
      const answer = lightUpgrade('echo', (socket) => {
        socket.read({
          received: (bytes) => socket.write(Buffer.from(bytes)),
          ended: () => (events.push('ended'), socket.end()),
          closed: () => events.push('closed'),
        });
        prepare(socket);
        opened.resolve(socket);
      });
      return wrap(answer);
    });
    onTestFinished(() => void client.destroy());
    client.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
    client.write(OFFER + early);
    const echoed = () => {
      const all = Buffer.concat(chunks);
      return all.subarray(all.indexOf('\r\n\r\n') + 4);
    };
    return { client, socket: await opened, done, events, echoed };
  }

  test('reads early bytes first, writes in order, and ends both ways', async () => {
    const { client, socket, done, events, echoed } = await open('early');
    const content = randomBytes(5_000_000);
    await once(client.end(content), 'end');
    expect(echoed().equals(Buffer.concat([Buffer.from('early'), content]))).toBe(true);
    expect(await done).toEqual({ status: 101, bytes: 0, aborted: false });
    await expect.poll(() => events).toEqual(['ended', 'closed']);
    expect([socket.closed, socket.waiting]).toEqual([true, 0]);
  });

  test('delivers nothing while it is paused, and loses nothing', async () => {
    const { client, socket, echoed } = await open('a', (paused) => paused.pause());
    client.end('b');
    expect(await stalled(() => echoed().length)).toBe(0);
    socket.resume();
    await once(client, 'end');
    expect(echoed().toString()).toBe('ab');
  });

  test('counts what waits, and calls back when it has left', async () => {
    const { client, socket } = await open('');
    const flushed = signal();
    client.pause();
    socket.write(Buffer.alloc(32_000_000));
    socket.whenFlushed(() => flushed.resolve(socket.waiting));
    expect(await stalled(() => socket.waiting)).toBeGreaterThan(1_000_000);
    client.resume();
    expect(await flushed).toBe(0);
    client.end();
  });

  test('destroy() closes it, and later writes do nothing', async () => {
    const { socket, done, events } = await open('');
    socket.destroy();
    socket.write('late');
    expect([socket.closed, events]).toEqual([true, []]);
    await done;
    await expect.poll(() => events).toEqual(['closed']);
  });

  test("middleware that wraps the body's open() still gets a stream", async () => {
    const seen = [];
    const wrap = (answer) =>
      answer.with({
        body: { ...answer.body, open: (stream) => (seen.push(typeof stream.pipe), answer.body.open(stream)) },
      });
    const { client, echoed } = await open('a', undefined, wrap);
    await once(client.end(), 'end');
    expect([seen, echoed().toString()]).toEqual([['function'], 'a']);
  });

  // On a stream, these are up to Node.
  if (host !== 'our server' && host !== 'our server, native') return;

  test('small writes leave before a destroy() in the same step', async () => {
    const { client, socket, echoed } = await open('a');
    await expect.poll(() => echoed().toString()).toBe('a');
    for (const piece of ['b', 'c', 'd']) socket.write(piece);
    socket.destroy();
    await once(client, 'end');
    expect(echoed().toString()).toBe('abcd');
  });

  test('a writer that waits for each flush lets the event loop turn', async () => {
    const { client, socket } = await open('a');
    await once(client, 'data');
    let turned = false;
    setTimeout(() => (turned = true));
    for (let writes = 0; writes < 100_000; writes++) {
      socket.write('a');
      await new Promise((resolve) => socket.whenFlushed(resolve));
      if (turned) break;
    }
    expect(turned).toBe(true);
    client.end();
  });
});
