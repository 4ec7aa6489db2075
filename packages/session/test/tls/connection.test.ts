import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { text } from '@quayside/http-core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { CLIENTS, requestOn } from '../support/tls-sessions.ts';
import { dial, get, start } from '../support/wire-client.ts';

const LONG = 600_000;

describe.skipIf(!openssl)('close() on a TLS listener', () => {
  const tls = openssl && certificate();
  const listen = (handshakeDrainTimeout = LONG) =>
    start(() => text('ok'), { tls: { ...tls, handshakeDrainTimeout }, shutdownTimeout: LONG });

  function dialTls(options) {
    const socket = connect({ host: '127.0.0.1', rejectUnauthorized: false, ...options });
    onTestFinished(() => void socket.destroy());
    return socket;
  }

  test.each(CLIENTS)('answers a client whose hello is still unread: %j', async (client) => {
    const server = await listen();
    const tcp = dial(server).socket.removeAllListeners('data');
    await vi.waitFor(() => expect(server.connections).toBe(1), 10_000);
    let closed;
    const link = new Duplex({
      read() {},
      write(bytes, _, done) {
        tcp.write(bytes, done);
        closed ??= server.close();
      },
    });
    tcp.on('data', (bytes) => link.push(bytes)).on('end', () => link.push(null));
    const socket = dialTls({ ...client, socket: link });
    await once(socket, 'secureConnect');
    expect(await requestOn(socket)).toBe('ok');
    tcp.destroy();
    await Promise.resolve(closed);
  });

  describe.each(CLIENTS)('answers the first request after a handshake: %j', (client) => {
    test.each(['unread', 'on its way'])('when it is %s', async (when) => {
      const server = await listen();
      const socket = dialTls({ ...client, port: server.port });
      // Once there is a session, the server has finished too. Node's client cannot write from that event.
      await once(socket, 'session');
      await sleep(0);
      const early = when === 'unread' ? requestOn(socket) : undefined;
      const closed = server.close();
      expect(await (early ?? sleep(50).then(() => requestOn(socket)))).toBe('ok');
      await closed;
    });
  });

  test('says that the first request is the last', async () => {
    const server = await listen();
    const socket = dialTls({ port: server.port });
    await once(socket, 'secureConnect');
    void server.close();
    const client = dial(server, get(), socket);
    expect((await client.next()).headers.connection).toBe('close');
    expect(await client.ended).toBe('fin');
  });

  test('answers a client that has connected and not yet sent its hello', async () => {
    const server = await listen();
    const tcp = connectTcp(server.port, '127.0.0.1');
    await vi.waitFor(() => expect(server.connections).toBe(1), 10_000);
    const closed = server.close();
    await sleep(50);
    expect(await requestOn(dialTls({ socket: tcp }))).toBe('ok');
    await closed;
  });

  test.each(CLIENTS)('waits no longer than handshakeDrainTimeout: %j', async (client) => {
    const server = await listen(50);
    dial(server);
    dial(server, '\x16');
    await once(dialTls({ ...client, port: server.port }).resume(), 'secureConnect');
    expect(server.connections).toBe(3);
    await server.close();
    expect(server.connections).toBe(0);
  });
});
