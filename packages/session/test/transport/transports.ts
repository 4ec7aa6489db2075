import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import tls from 'node:tls';
import { expect, onTestFinished } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { nativeBinary } from '../../../../test/support/native.ts';
import { openBinary } from '../../../native/src/sockets.ts';
import { acceptDirectly } from '../../src/transport/direct.ts';
import { nativeAdopter } from '../../src/transport/native.ts';
import { StreamTransport } from '../../src/transport/stream.ts';

const sockets = nativeBinary && openBinary(nativeBinary);
const HALF_OPEN = { allowHalfOpen: true };

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { ...HALF_OPEN, host: '127.0.0.1', port: server.address().port };
}

/** Each `dial(accept)` makes one connection, gives its server's end to `accept`, and resolves to the peer's socket. */
export const TRANSPORTS = [
  {
    name: 'stream',
    resets: true,
    dial: async (accept) =>
      connect(await listen(createServer(HALF_OPEN, (socket) => accept(new StreamTransport(socket))))),
  },
  {
    name: 'direct',
    resets: true,
    async dial(accept) {
      const server = createServer();
      const address = await listen(server);
      acceptDirectly(server, accept);
      return connect(address);
    },
  },
  ...(nativeBinary ? [true, false] : []).map((useRing) => ({
    name: useRing ? 'native' : 'native (without io_uring)',
    resets: true,
    async dial(accept) {
      const server = createServer();
      const address = await listen(server);
      const adopt = nativeAdopter(sockets, useRing);
      acceptDirectly(
        server,
        accept,
        (...connection) => adopt(...connection) ?? expect.unreachable('It was not adopted'),
      );
      return connect(address);
    },
  })),
  openssl && {
    name: 'stream over TLS',
    resets: false,
    async dial(accept) {
      const { key, cert } = certificate();
      const server = tls.createServer({ ...HALF_OPEN, key, cert }, (socket) =>
        accept(new StreamTransport(socket)),
      );
      return tls.connect({ ...(await listen(server)), ca: cert });
    },
  },
].filter(Boolean);
