import type { Duplex } from 'node:stream';
import type { Octets } from '@quayside/http-core/host';
import { FlushQueue } from '@quayside/http-core/timing';
import { slicePieces } from '../transport/pieces.ts';
import type { Transport } from '../transport/transport.ts';

/** Text is joined up to this size. Slicing a longer string after a short write would flatten all of it each time. */
const LONGEST_TEXT = 64 * 1024;

const flushQueue = new FlushQueue(globalThis);

/** Collects what is written to a connection during one turn of the event loop, and sends it together. */
export class WriteBuffer {
  /** How many bytes the kernel has accepted, ever. */
  sent = 0;
  readonly #transport: Transport;
  #owner: { flushed(): void } | undefined;
  #written = 0;
  /** How many bytes the transport has taken, ever. */
  #taken = 0;
  /** What it has not taken: these pieces, then this text. */
  #pieces: Octets[] = [];
  #text = '';
  /** `due` waits for the end of this turn, and `blocked` for the transport. */
  #state: 'idle' | 'due' | 'blocked' | 'closed' = 'idle';
  #waiters: { readonly mark: number; readonly callback: (delivered: boolean) => void }[] | undefined;

  /** `owner.flushed()` is called after each attempt to send. */
  constructor(transport: Transport, owner: { flushed(): void }) {
    this.#transport = transport;
    this.#owner = owner;
  }

  get waiting(): number {
    return this.#state === 'closed' ? 0 : this.#written - this.sent;
  }

  write(octets: Octets): void {
    if (this.#state === 'closed') return;
    this.#written += octets.length;
    if (typeof octets === 'string') {
      this.#text += octets;
      if (this.#text.length > LONGEST_TEXT) this.#sealText();
    } else {
      this.#sealText();
      this.#pieces.push(octets);
    }
    this.#schedule();
  }

  /** Offers the bytes at once if none wait here, for a writer that has already joined what it has for this turn. */
  writeThrough(bytes: Uint8Array): void {
    const allTaken = this.#state === 'blocked' && this.#taken === this.#written;
    if (this.#state !== 'idle' && !allTaken) return this.write(bytes);
    this.#written += bytes.length;
    this.#send([bytes]);
  }

  get sendsFiles(): boolean {
    return this.#transport.trySendFile !== undefined;
  }

  /** Sends what the transport takes of a file at once, and gives the count. No part of a file ever waits here. */
  sendFile(descriptor: number, offset: number, size: number): number {
    if (this.#state === 'closed' || this.waiting > 0) return 0;
    const count = this.#transport.trySendFile?.(descriptor, offset, size) ?? 0;
    this.sent = this.#taken = this.#written += count;
    return count;
  }

  /** The owner has given the connection away, and is told no more. */
  disown(): void {
    this.#owner = undefined;
  }

  /** Calls back, never within this call, when all that is written now has left or never will. */
  whenFlushed(callback: (delivered: boolean) => void): void {
    if (this.#state === 'closed') {
      setImmediate(callback, this.sent === this.#written);
      return;
    }
    (this.#waiters ??= []).push({ mark: this.#written, callback });
    this.#schedule();
  }

  flush(): void {
    if (this.#state !== 'due') return;
    this.#state = 'idle';
    this.#sealText();
    if (this.#taken < this.#written) this.#send(this.#pieces);
    this.#report();
  }

  /** Writes all that waits to the stream that has taken the connection over. */
  moveTo(stream: Duplex): void {
    const waiters = this.#waiters ?? [];
    this.#waiters = undefined;
    this.#sealText();
    stream.cork();
    for (const piece of this.#pieces) stream.write(piece, 'latin1');
    stream.write('', (error) => {
      for (const { callback } of waiters) callback(!error);
    });
    stream.uncork();
    this.close();
  }

  /** The transport has closed. */
  close(): void {
    const waiters = this.#waiters ?? [];
    this.#state = 'closed';
    this.#pieces = [];
    this.#text = '';
    this.#waiters = undefined;
    for (const { mark, callback } of waiters) callback(mark <= this.sent);
  }

  #schedule(): void {
    if (this.#state !== 'idle') return;
    this.#state = 'due';
    flushQueue.add(this);
  }

  #sealText(): void {
    if (this.#text === '') return;
    this.#pieces.push(this.#text);
    this.#text = '';
  }

  #send(pieces: readonly Octets[]): void {
    const transport = this.#transport;
    const count = transport.tryWrite(pieces);
    this.#taken += count;
    this.sent = this.#taken - transport.buffered;
    if (this.#taken < this.#written) this.#pieces = slicePieces(pieces, count);
    else if (pieces === this.#pieces) this.#pieces = [];
    if (this.sent === this.#written || this.#state === 'blocked') return;
    this.#state = 'blocked';
    transport.whenWritable(() => this.#unblock());
  }

  #unblock(): void {
    if (this.#state !== 'blocked') return;
    this.#state = 'idle';
    this.sent = this.#taken;
    // What the waiter of an upgraded socket writes next is due in a later turn, or it could keep this one for ever.
    if (this.waiting > 0 || (this.#owner === undefined && this.#waiters !== undefined)) this.#schedule();
    this.#report();
  }

  #report(): void {
    const waiters = this.#waiters;
    if (waiters !== undefined) {
      const pending = waiters.findIndex(({ mark }) => mark > this.sent);
      if (pending === -1) this.#waiters = undefined;
      for (const { callback } of pending === -1 ? waiters : waiters.splice(0, pending)) callback(true);
    }
    this.#owner?.flushed();
  }
}
