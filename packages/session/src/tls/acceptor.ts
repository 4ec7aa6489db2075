import type { Socket } from 'node:net';
import { type Server, type TLSSocket, createServer } from 'node:tls';
import type { Addresses } from '@quayside/http-core/host';
import type { ListenerContext } from '../connection/listener-context.ts';
import { HTTP1 } from '../http1/codec.ts';
import { Http1Connection } from '../http1/connection.ts';
import { serveHttp2 } from '../http2/connection.ts';
import { StreamTransport } from '../transport/stream.ts';
import { TlsConnection } from './connection.ts';
import { fingerprint, toNodeOptions } from './credentials.ts';
import type { TlsOptions } from './options.ts';
import { TicketKeys } from './ticket-keys.ts';

/** Node's own timer restarts with every byte, so a client could trickle for ever. Ours does not. */
const NEVER = 2 ** 31 - 1;
const TICKET_KEY_LIFETIME = 12 * 60 * 60 * 1000;
const HANDSHAKE_DRAIN_TIMEOUT = 1000;

/** Takes accepted sockets through the TLS handshake, and then to the protocol that ALPN chose. */
export class TlsAcceptor {
  readonly #listener: ListenerContext;
  readonly #http2: boolean;
  /** Keyed by both ends, which is all that a socket and the TLS socket around it are known to share. */
  readonly #handshakes = new Map<
    string,
    { readonly connection: TlsConnection; readonly proxied: Addresses | undefined }
  >();
  readonly #ticketKeys = new TicketKeys();
  #current: { readonly server: Server; readonly drainTimeout: number };

  constructor(listener: ListenerContext, tls: TlsOptions, http2: boolean) {
    this.#listener = listener;
    this.#http2 = http2;
    this.#current = this.#prepare(tls);
    listener.closing.addEventListener('abort', () => this.#ticketKeys.stop());
  }

  /** Connections and handshakes that are under way keep the settings that they began with. */
  load(tls: TlsOptions): void {
    this.#current = this.#prepare(tls);
  }

  /** `proxied` are the addresses that a PROXY header gave. */
  accept(socket: Socket, proxied?: Addresses): void {
    const { server, drainTimeout } = this.#current;
    const key = endsOf(socket);
    const connection = new TlsConnection(socket, this.#listener, drainTimeout);
    this.#handshakes.set(key, { connection, proxied });
    socket.once('close', () => {
      if (this.#handshakes.get(key)?.connection === connection) this.#handshakes.delete(key);
    });
    // The TLS socket takes this over. A client that closes within the handshake has nothing more to hear.
    socket.allowHalfOpen = false;
    server.emit('connection', socket);
  }

  /** Makes a server that never listens: it is given its sockets. */
  #prepare(tls: TlsOptions): { server: Server; drainTimeout: number } {
    const ALPNProtocols = [...(this.#http2 ? ['h2'] : []), 'http/1.1', 'http/1.0'];
    const server = createServer({ ...toNodeOptions(tls), ALPNProtocols, handshakeTimeout: NEVER })
      .on('secureConnection', (socket) => this.#secured(socket))
      .on('tlsClientError', (err, socket) => {
        socket.destroy();
        this.#listener.logger.debug({ err, listener: this.#listener.id }, 'A TLS handshake failed');
      });
    if (tls.ticketKeys !== undefined || this.#listener.stopping) this.#ticketKeys.stop();
    else this.#ticketKeys.supply(server, fingerprint(tls), tls.ticketKeyLifetime ?? TICKET_KEY_LIFETIME);
    return { server, drainTimeout: tls.handshakeDrainTimeout ?? HANDSHAKE_DRAIN_TIMEOUT };
  }

  #secured(socket: TLSSocket): void {
    const key = endsOf(socket);
    const handshake = this.#handshakes.get(key);
    // A socket that was reset has forgotten its ends.
    if (handshake === undefined) {
      socket.destroy();
      return;
    }
    this.#handshakes.delete(key);
    // After a renegotiation, the certificate on `request.connection` would be out of date.
    socket.disableRenegotiation();
    const listener = handshake.connection.secured();
    const addresses = handshake.proxied ?? socket;
    if (socket.alpnProtocol === 'h2') serveHttp2(socket, listener, addresses);
    else
      new Http1Connection(
        new StreamTransport(Object.assign(socket, { allowHalfOpen: true })),
        listener,
        HTTP1,
        addresses,
      );
  }
}

function endsOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}
