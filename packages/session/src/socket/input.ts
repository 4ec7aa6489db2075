import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { Duplex, PassThrough } from 'node:stream';
import { DirectSocket } from './direct.ts';

const EMPTY: Buffer = Buffer.alloc(0);

/** The bytes that have arrived on a socket and are not yet parsed: `bytes`, from `offset` on. */
export class Input {
  bytes = EMPTY;
  offset = 0;
  /** How many bytes have arrived, ever. */
  total = 0;
  readonly #socket: Socket;
  readonly #owner: { advance(): void };
  readonly #onData: ((bytes: Buffer) => void) | undefined;
  /** Whether `bytes` is the read buffer that all direct sockets share. */
  #borrowed = false;
  #paused = false;

  /** `owner.advance()` is called whenever bytes have arrived. */
  constructor(socket: Socket, owner: { advance(): void }) {
    this.#socket = socket;
    this.#owner = owner;
    if (socket instanceof DirectSocket) socket.reader = this;
    else socket.on('data', (this.#onData = (bytes) => this.received(bytes)));
  }

  get waiting(): number {
    return this.bytes.length - this.offset;
  }

  received(bytes: Buffer): void {
    const first = this.waiting === 0;
    this.total += bytes.length;
    this.#borrowed = first && this.#onData === undefined;
    this.bytes = first ? bytes : Buffer.concat([this.bytes.subarray(this.offset), bytes]);
    this.offset = 0;
    this.#owner.advance();
    if (this.#borrowed && this.waiting > 0) {
      this.bytes = Buffer.from(this.bytes.subarray(this.offset));
      this.offset = 0;
    }
    this.#borrowed = false;
  }

  /** All before `offset` has been parsed. */
  consumeTo(offset: number): void {
    if (offset < this.bytes.length) this.offset = offset;
    else this.clear();
  }

  clear(): void {
    this.bytes = EMPTY;
    this.offset = 0;
  }

  /** A part of `bytes`, in memory that outlives this read. */
  keep(part: Uint8Array): Uint8Array {
    return this.#borrowed ? Buffer.from(part) : part;
  }

  setPaused(paused: boolean): void {
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#socket.pause();
    else this.#socket.resume();
  }

  /** Stops reading, and gives a stream whose first bytes are those that wait. */
  handOver(): Duplex {
    const socket = this.#socket;
    const rest = this.keep(this.bytes.subarray(this.offset));
    this.clear();
    this.setPaused(false);
    if (socket instanceof DirectSocket) socket.reader = undefined;
    if (this.#onData !== undefined) socket.off('data', this.#onData);
    // Nothing can be put back into a stream that has ended.
    if (socket.readableEnded) return Duplex.from({ readable: new PassThrough().end(rest), writable: socket });
    // As on a new stream, nothing flows until the next owner listens.
    Object.assign(socket, { readableFlowing: null });
    if (rest.length > 0) socket.unshift(rest);
    return socket;
  }
}
