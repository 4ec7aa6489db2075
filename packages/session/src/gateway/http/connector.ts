import { type Socket, connect, isIP } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { isHttpError } from '@quayside/http-core';
import { waitForConnect } from '../connect.ts';
import { keepEarlyReply } from '../early-reply.ts';
import { gatewayError } from '../errors.ts';

export interface ConnectSettings {
  readonly tls?: ConnectionOptions | undefined;
  readonly socketPath?: string | undefined;
  readonly connectTimeout?: number | undefined;
}

const TCP_KEEP_ALIVE_DELAY = 60_000;

/** Opens sockets to one upstream. */
export class UpstreamConnector {
  readonly #isSecure: boolean;
  readonly #host: string;
  readonly #port: number;
  readonly #settings: ConnectSettings;
  /** The latest TLS session, which spares the next connection a full handshake. */
  #session: Buffer | undefined;

  constructor(url: URL, settings: ConnectSettings) {
    this.#isSecure = url.protocol === 'https:';
    this.#host = url.hostname.replace(/^\[|\]$/g, '');
    this.#port = Number(url.port || (this.#isSecure ? 443 : 80));
    this.#settings = { ...settings };
  }

  async connect(): Promise<Socket> {
    try {
      const socket = this.#open().on('error', () => (this.#session = undefined));
      await waitForConnect(
        socket,
        this.#isSecure ? 'secureConnect' : 'connect',
        this.#settings.connectTimeout,
      );
      return keepEarlyReply(socket.setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_DELAY));
    } catch (error) {
      // Opening can throw too, as it does for a TLS key that cannot be read.
      throw isHttpError(error) ? error : gatewayError('UPSTREAM_UNREACHABLE', error);
    }
  }

  #open(): Socket {
    const { tls, socketPath } = this.#settings;
    const address = { host: this.#host, port: this.#port, ...(socketPath && { path: socketPath }) };
    if (!this.#isSecure) return connect(address);
    return connectTls({
      ...tls,
      ...address,
      // Never the Host field, which a client may have chosen. RFC 6066 §3 allows no address here.
      servername: tls?.servername || (isIP(this.#host) === 0 ? this.#host : undefined),
      session: tls?.session ?? this.#session,
      ALPNProtocols: ['http/1.1'],
    }).on('session', (session: Buffer) => (this.#session = session));
  }
}
