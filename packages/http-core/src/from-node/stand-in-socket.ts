import { Duplex } from 'node:stream';
import type { Reply } from '../model/reply.ts';
import type { Connection, HttpRequest } from '../model/request.ts';
import { RawReplyReader } from './raw-reply.ts';

export interface SocketOwner {
  /** Node code has written a whole reply, or the head of a 101, straight to the socket. */
  answered(answer: Reply): void;
  failed(error: unknown): void;
  /** Node code has closed the socket, and had written nothing to it. */
  closed(error: Error | null): void;
}

type Done = (error?: Error | null) => void;

/**
 * What Node code takes for a `net.Socket`. It belongs to one request, and the host keeps the connection and its
 * timeouts. Once Node code has written a 101 to it, it is joined to the upgraded connection.
 */
export class StandInSocket extends Duplex {
  remoteAddress: string | undefined;
  encrypted: true | undefined;
  bytesWritten = 0;
  readonly #connection: Connection;
  readonly #maxReplySize: number;
  readonly #owner: SocketOwner;
  #reader: RawReplyReader | undefined;
  #upgraded: Duplex | undefined;
  /** The write that held the end of a 101. It holds back later ones until the host has switched. */
  #held: { readonly rest: Buffer; readonly done: Done } | undefined;
  #released = false;

  constructor(request: HttpRequest, owner: SocketOwner) {
    super();
    this.#connection = request.connection;
    this.#maxReplySize = request.limits.maxBodySize;
    this.#owner = owner;
    this.show(request);
  }

  /** Behind a trusted proxy, these are the client's and not the connection's. */
  show({ clientAddress, scheme }: HttpRequest): void {
    this.remoteAddress = clientAddress;
    this.encrypted = scheme === 'https' || undefined;
  }

  get remotePort(): number | undefined {
    return this.#connection.remotePort;
  }

  get remoteFamily(): string | undefined {
    return familyOf(this.remoteAddress);
  }

  get localAddress(): string | undefined {
    return this.#connection.localAddress;
  }

  get localPort(): number | undefined {
    return this.#connection.localPort;
  }

  get authorized(): boolean | undefined {
    return this.#connection.tls?.authorized;
  }

  getPeerCertificate(): object {
    return this.#connection.tls?.clientCertificate?.toLegacyObject() ?? {};
  }

  address(): object {
    return { address: this.localAddress, family: familyOf(this.localAddress), port: this.localPort };
  }

  setTimeout(): this {
    return this;
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  destroySoon(): void {
    this.end(() => this.destroy());
  }

  /** The exchange is over. An upgraded socket closes with its connection, once what it holds has been read. */
  release(): void {
    this.#released = true;
    if (this.#upgraded === undefined) this.destroy();
  }

  override _read(): void {
    this.#upgraded?.resume();
  }

  override _writev(writes: { chunk: Buffer }[], done: Done): void {
    const upgraded = this.#upgraded;
    for (const { chunk } of writes) this.bytesWritten += chunk.length;
    if (upgraded === undefined) return this.#readReply(Buffer.concat(writes.map(({ chunk }) => chunk)), done);
    upgraded.cork();
    writes.forEach(({ chunk }, index) =>
      upgraded.write(chunk, index === writes.length - 1 ? done : undefined),
    );
    upgraded.uncork();
  }

  override _final(done: Done): void {
    if (this.#upgraded !== undefined) return void this.#upgraded.end(done);
    done();
    this.destroy();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#upgraded?.destroy();
    if (this.#released) this.#reader?.discard();
    else if (this.#reader === undefined) this.#owner.closed(error);
    else this.#attempt(() => this.#reader?.end());
    done(this.listenerCount('error') > 0 ? error : null);
  }

  #readReply(bytes: Buffer, done: Done): void {
    const reader = (this.#reader ??= new RawReplyReader(
      this.#maxReplySize,
      (answer) => this.#owner.answered(answer),
      (socket) => this.#join(socket),
    ));
    this.#attempt(() => {
      const rest = reader.write(bytes);
      if (rest !== undefined) this.#held = { rest, done };
    });
    if (this.#held === undefined) done();
  }

  #attempt(action: () => void): void {
    try {
      action();
    } catch (cause) {
      this.#owner.failed(new Error('Node code wrote no valid reply to its socket', { cause }));
    }
  }

  #join(upgraded: Duplex): void {
    if (this.destroyed) return void upgraded.destroy();
    this.#upgraded = upgraded;
    upgraded.on('data', (bytes: Buffer) => {
      if (!this.push(bytes)) upgraded.pause();
    });
    upgraded.on('end', () => this.push(null)).on('error', (error) => this.destroy(error));
    upgraded.on('close', () => {
      if (upgraded.readableEnded && this.readableLength > 0) this.once('end', () => this.destroy());
      else this.destroy();
    });
    const held = this.#held;
    this.#held = undefined;
    if (held?.rest.length) upgraded.write(held.rest, held.done);
    else held?.done();
  }
}

function familyOf(address: string | undefined): string | undefined {
  if (address === undefined) return undefined;
  return address.includes(':') ? 'IPv6' : 'IPv4';
}
