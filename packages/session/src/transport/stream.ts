import type { Socket } from 'node:net';
import { Duplex, PassThrough } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { TlsDetails } from '@quayside/http-core';
import { type Addresses, type Octets, describeTls } from '@quayside/http-core/host';
import { sizeOf, slicePieces } from './pieces.ts';
import { type Transport, type TransportReader, keepAliveDelay } from './transport.ts';

/** Node reports a write only when all of it has left. In slices of this size, a slow client shows its progress. */
const SLICE_SIZE = 64 * 1024;

/** A transport on Node's public stream API. It serves TLS, `directIo: false` and other runtimes. */
export class StreamTransport implements Transport {
  reader: TransportReader | undefined;
  buffered = 0;
  readonly #socket: Socket;
  #onData: ((bytes: Buffer) => void) | undefined;
  #onWritable: (() => void) | undefined;
  #givenAway = false;

  /** The socket must allow half-open connections. */
  constructor(socket: Socket) {
    this.#socket = socket;
    if (!this.reusesReadBuffer) socket.on('data', (this.#onData = (bytes) => this.reader?.received(bytes)));
    socket.on('end', () => this.#givenAway || this.reader?.ended());
    socket.on('close', () => this.reader?.closed());
    socket.on('error', destroy); // a reset is no fault of ours, and 'close' follows
  }

  get addresses(): Addresses {
    return this.#socket;
  }

  get tls(): TlsDetails | undefined {
    return tlsOf(this.#socket);
  }

  get reusesReadBuffer(): boolean {
    return false;
  }

  tryWrite(pieces: readonly Octets[]): number {
    return this.buffered > 0 ? 0 : this.writeToStream(slicePieces(pieces, 0, SLICE_SIZE));
  }

  whenWritable(callback: () => void): void {
    this.#onWritable = callback;
    if (this.buffered === 0 && this.#socket.writable) setImmediate(() => this.#reportWritable());
  }

  pause(): void {
    this.#socket.pause();
  }

  resume(): void {
    this.#socket.resume();
  }

  probe(silence: number): void {
    const socket = this.#socket;
    if (socket.destroyed) return;
    // This turns a machine that was switched off, or a socket that is long closed, into a reset.
    socket.setKeepAlive(true, keepAliveDelay(silence));
    // Node hears of a reset only by reading or writing. An empty write sends nothing, but fails like any other.
    const reading = !socket.isPaused() && !socket.readableEnded;
    if (!reading && socket.writable && socket.writableLength === 0) socket.write('');
  }

  end(): void {
    this.#socket.end();
  }

  close(): void {
    // TLS must first send close_notify (RFC 9112 §9.8).
    if ('encrypted' in this.#socket) this.#socket.destroySoon();
    else this.#socket.destroy();
  }

  destroy(): void {
    this.#socket.destroy();
  }

  reset(): void {
    const socket = this.#socket;
    const open = !socket.destroyed && !socket.writableEnded;
    // Only TCP can reset. TLS shows a failure by leaving out close_notify.
    if (open && socket.remotePort !== undefined && !('encrypted' in socket)) socket.resetAndDestroy();
    else socket.destroy();
  }

  toDuplex(unread: Uint8Array): Duplex {
    const socket = this.#socket;
    this.#givenAway = true;
    this.#onWritable = undefined;
    if (this.#onData !== undefined) socket.off('data', this.#onData);
    // Nothing can be put back into a stream that has ended.
    if (socket.readableEnded)
      return Duplex.from({ readable: new PassThrough().end(unread), writable: socket });
    // As on a new stream, nothing flows until the next owner listens.
    Object.assign(socket, { readableFlowing: null });
    if (unread.length > 0) socket.unshift(unread);
    return socket;
  }

  /** Gives the pieces to the stream, where they count as `buffered` until it calls back. */
  protected writeToStream(pieces: readonly Octets[]): number {
    const socket = this.#socket;
    if (!socket.writable || pieces.length === 0) return 0;
    const last = pieces.length - 1;
    this.buffered = sizeOf(pieces);
    if (last > 0) socket.cork();
    for (let index = 0; index < last; index++) socket.write(pieces[index] ?? '', 'latin1');
    socket.write(pieces[last] ?? '', 'latin1', (error) => {
      // Node also calls back for the writes that a destroyed socket has dropped.
      if (error || socket.destroyed) return;
      this.buffered = 0;
      this.#reportWritable();
    });
    if (last > 0) socket.uncork();
    return this.buffered;
  }

  #reportWritable(): void {
    const callback = this.#onWritable;
    if (this.buffered > 0 || this.#socket.destroyed) return;
    this.#onWritable = undefined;
    callback?.();
  }
}

export function tlsOf(socket: Socket): TlsDetails | undefined {
  return 'encrypted' in socket ? describeTls(socket as TLSSocket) : undefined;
}

function destroy(this: Socket): void {
  this.destroy();
}
