import type { Socket } from 'node:net';
import { type Server, type TLSSocket, createServer } from 'node:tls';
import { HTTP1 } from '../http1/codec.ts';
import { Machine } from '../http1/machine.ts';
import { http2Acceptor } from '../http2/session.ts';
import type { TlsOptions } from '../server/address.ts';
import { Stopwatch } from '../server/clock.ts';
import type { Member, Site } from '../server/site.ts';
import { toNodeOptions } from './credentials.ts';

/** Node's own timer restarts with every byte, so a client could trickle for ever. Ours does not. */
const NEVER = 2 ** 31 - 1;

/** Takes accepted sockets through the TLS handshake, and then to the protocol that ALPN chose. */
export class TlsAcceptor {
  readonly #site: Site;
  readonly #serveHttp2: ((socket: TLSSocket) => void) | undefined;
  /** Keyed by both ends, which is all that a socket and the TLS socket around it are known to share. */
  readonly #handshakes = new Map<string, Member>();
  #server: Server;

  constructor(site: Site, tls: TlsOptions, http2: boolean) {
    this.#site = site;
    this.#serveHttp2 = http2 ? http2Acceptor(site) : undefined;
    this.#server = this.#createServer(tls);
  }

  /** Connections and handshakes that are under way keep the settings that they began with. */
  load(tls: TlsOptions): void {
    this.#server = this.#createServer(tls);
  }

  accept(socket: Socket): void {
    const site = this.#site;
    const key = endsOf(socket);
    const stopwatch = new Stopwatch<'handshake'>();
    const destroy = (): void => void socket.destroy();
    const handshake: Member = {
      tick(tick) {
        if (stopwatch.elapsed('handshake', 0, tick) >= site.settings.headersTimeout) destroy();
      },
      drain: destroy,
      destroy,
    };
    this.#handshakes.set(key, handshake);
    site.join(handshake);
    socket.once('close', () => {
      if (this.#handshakes.get(key) === handshake) this.#handshakes.delete(key);
      site.leave(handshake);
    });
    // The TLS socket takes this over. A client that closes within the handshake has nothing more to hear.
    socket.allowHalfOpen = false;
    this.#server.emit('connection', socket);
  }

  /** A server that never listens: it is given its sockets. */
  #createServer(tls: TlsOptions): Server {
    const ALPNProtocols = [...(this.#serveHttp2 === undefined ? [] : ['h2']), 'http/1.1', 'http/1.0'];
    return createServer({ ...toNodeOptions(tls), ALPNProtocols, handshakeTimeout: NEVER })
      .on('secureConnection', (socket) => this.#secured(socket))
      .on('tlsClientError', (err, socket) => {
        socket.destroy();
        this.#site.logger.debug({ err, listener: this.#site.id }, 'A TLS handshake failed');
      });
  }

  #secured(socket: TLSSocket): void {
    const key = endsOf(socket);
    const handshake = this.#handshakes.get(key);
    // A socket that was reset has forgotten its ends.
    if (handshake === undefined || this.#site.stopping) {
      socket.destroy();
      return;
    }
    this.#handshakes.delete(key);
    // After a renegotiation, the certificate on `request.connection` would be out of date.
    socket.disableRenegotiation();
    if (socket.alpnProtocol === 'h2') this.#serveHttp2?.(socket);
    else new Machine(Object.assign(socket, { allowHalfOpen: true }), this.#site, HTTP1);
    this.#site.leave(handshake);
  }
}

function endsOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}
