import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { bindContext } from '../model/async-context.ts';
import { misuse } from '../model/codes.ts';
import type { Logger } from '../model/logger.ts';
import type { Connection, ConnectionState, Handler, TlsDetails } from '../model/request.ts';
import { runCleanUp } from './recovery.ts';

/** The two ends of a connection. A `net.Socket` has this shape. */
export interface Addresses {
  readonly remoteAddress?: string | undefined;
  readonly remotePort?: number | undefined;
  readonly localAddress?: string | undefined;
  readonly localPort?: number | undefined;
}

interface ListenerDetails {
  readonly id: string;
  readonly closing: AbortSignal;
  readonly logger: Logger;
}

let opened = 0;

/**
 * `request.connection`, as far as it is the same on every host. A host overrides what it offers
 * beyond that; asking for the rest throws.
 */
export class HostConnection implements Connection {
  readonly id = String(++opened);
  // Read at once, since a socket that has closed no longer knows them.
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly #addresses: Addresses | undefined;
  readonly #listener: ListenerDetails;
  readonly #tls: TlsDetails | undefined;
  #state: ConnectionState | undefined;
  #cleanUps: Set<() => void> | undefined;
  #closed = false;

  constructor(
    socket: Socket | undefined,
    listener: { readonly id: string; readonly closing: AbortSignal; readonly logger: Logger },
  );
  /** For a host whose connections are not Node's sockets. */
  constructor(addresses: Addresses, listener: ListenerDetails, tls: TlsDetails | undefined);
  constructor(addresses: Addresses | undefined, listener: ListenerDetails, tls?: TlsDetails) {
    this.#addresses = addresses;
    this.#listener = listener;
    this.remoteAddress = addresses?.remoteAddress;
    this.remotePort = addresses?.remotePort;
    this.#tls =
      tls ??
      (addresses !== undefined && 'encrypted' in addresses ? describeTls(addresses as TLSSocket) : undefined);
  }

  get listener(): string {
    return this.#listener.id;
  }

  get closing(): AbortSignal {
    return this.#listener.closing;
  }

  get localAddress(): string | undefined {
    return this.#addresses?.localAddress;
  }

  get localPort(): number | undefined {
    return this.#addresses?.localPort;
  }

  get tls(): TlsDetails | undefined {
    return this.#tls;
  }

  get state(): ConnectionState {
    return (this.#state ??= {});
  }

  get keepAlive(): boolean {
    return !this.#closed;
  }

  set keepAlive(_keepAlive: boolean) {
    throw misuse('UNSUPPORTED_BY_HOST', 'This host does not let a handler set keepAlive');
  }

  get timeout(): number | undefined {
    return undefined;
  }

  set timeout(_timeout: number | undefined) {
    throw misuse('UNSUPPORTED_BY_HOST', 'This host does not let a handler set a timeout');
  }

  pin(_handler: Handler): () => void {
    throw misuse('UNSUPPORTED_BY_HOST', 'Only the HTTP/1.1 server of @quayside/session can pin a connection');
  }

  onClose(callback: () => unknown): () => void {
    const entry = bindContext(() => runCleanUp(callback, this.#listener.logger));
    if (this.#closed) entry();
    else (this.#cleanUps ??= new Set()).add(entry);
    return () => void this.#cleanUps?.delete(entry);
  }

  /** The host calls this when the connection has ended. Later calls do nothing. */
  closed(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const entry of this.#cleanUps ?? []) entry();
    this.#cleanUps = undefined;
  }
}

/** What `request.connection.tls` says of a socket whose handshake is done. */
export function describeTls(socket: TLSSocket & { servername?: string | false | null }): TlsDetails {
  const clientCertificate = socket.getPeerX509Certificate();
  return {
    version: socket.getProtocol() ?? '',
    cipher: socket.getCipher()?.standardName ?? '',
    serverName: socket.servername || undefined,
    alpn: socket.alpnProtocol || undefined,
    clientCertificate,
    // Node calls a resumed TLS 1.3 session authorized even when it never showed a certificate.
    authorized: socket.authorized && clientCertificate !== undefined,
  };
}
