import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import type { Octets } from '@quayside/http-core/wire';
import { DirectSocket } from './direct.ts';

/** The most that is given to the stream at once. Each slice that leaves shows that the client is alive. */
const SLICE_SIZE = 64 * 1024;
/** A direct socket turns to the stream only to hear when the kernel has room again, which a little will tell. */
const PROBE_SIZE = 8 * 1024;
/** Up to this size, copying the pieces together costs less than handing them over one by one. */
const JOIN_SIZE = 16 * 1024;
const joinBuffer = Buffer.allocUnsafeSlow(JOIN_SIZE);

let due: Output[] = [];

function flushAll(): void {
  const outputs = due;
  due = [];
  for (const output of outputs) output.flush();
}

/**
 * Collects what is written to a socket during one turn of the event loop, and sends it together.
 * One `setImmediate` serves all sockets.
 */
export class Output {
  /** How many bytes have left, ever. */
  sent = 0;
  readonly #socket: Socket;
  readonly #owner: { flushed(): void };
  #written = 0;
  /** What waits: these pieces, then this text. A reply that is all text never needs the list. */
  #pieces: Octets[] = [];
  #text = '';
  #state: 'idle' | 'due' | 'writing' | 'closed' = 'idle';
  #waiters: { readonly mark: number; readonly callback: (delivered: boolean) => void }[] | undefined;

  /** `owner.flushed()` is called whenever bytes have left. */
  constructor(socket: Socket, owner: { flushed(): void }) {
    this.#socket = socket;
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
      if (this.#text.length > SLICE_SIZE) this.#sealText();
    } else {
      this.#sealText();
      this.#pieces.push(octets);
    }
    this.#schedule();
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
    if (this.waiting > 0 && this.#socket instanceof DirectSocket) this.#writeNow(this.#socket);
    if (this.waiting > 0) this.#writeSlice();
    this.#report();
  }

  /** Gives all that waits to the socket's own queue, for whoever takes the socket over. */
  handOver(): void {
    this.#sealText();
    const waiters = this.#waiters ?? [];
    this.#waiters = undefined;
    this.#send(this.#pieces, (error) => {
      for (const { callback } of waiters) callback(!error);
    });
    this.close();
  }

  /** The socket has closed. */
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
    if (due.push(this) === 1) setImmediate(flushAll);
  }

  #sealText(): void {
    if (this.#text === '') return;
    this.#pieces.push(this.#text);
    this.#text = '';
  }

  #writeNow(socket: DirectSocket): void {
    const { waiting } = this;
    let count: number;
    if (this.#pieces.length === 0) {
      count = socket.writeNow(this.#text);
    } else {
      this.#sealText();
      count = socket.writeNow(waiting <= JOIN_SIZE ? join(this.#pieces) : this.#pieces.map(toBytes));
    }
    this.sent += count;
    if (count < waiting) this.#take(count);
    else if (this.#text === '') this.#pieces = [];
    else this.#text = '';
  }

  #writeSlice(): void {
    const size = Math.min(
      this.waiting,
      this.#socket instanceof DirectSocket && this.#socket.writesDirectly ? PROBE_SIZE : SLICE_SIZE,
    );
    this.#state = 'writing';
    this.#send(this.#take(size), (error) => {
      if (error || this.#socket.destroyed) return;
      this.sent += size;
      if (this.#state === 'closed') return;
      this.#state = 'idle';
      if (this.waiting > 0) this.#schedule();
      this.#report();
    });
  }

  #send(pieces: readonly Octets[], done: (error?: Error | null) => void): void {
    const socket = this.#socket;
    const last = pieces.length - 1;
    if (last > 0) socket.cork();
    for (let index = 0; index < last; index++) socket.write(pieces[index] ?? '', 'latin1');
    socket.write(pieces[last] ?? '', 'latin1', done);
    if (last > 0) socket.uncork();
  }

  /** Removes the first `size` bytes from the queue, and gives them. */
  #take(size: number): Octets[] {
    this.#sealText();
    const pieces = this.#pieces;
    let left = size;
    let count = 0;
    for (const piece of pieces) {
      if (piece.length > left) break;
      left -= piece.length;
      count++;
    }
    const taken = pieces.splice(0, count);
    const split = pieces[0];
    if (left > 0 && split !== undefined) {
      taken.push(cut(split, 0, left));
      pieces[0] = cut(split, left, split.length);
    }
    return taken;
  }

  #report(): void {
    const waiters = this.#waiters;
    if (waiters !== undefined) {
      const pending = waiters.findIndex(({ mark }) => mark > this.sent);
      if (pending === -1) this.#waiters = undefined;
      for (const { callback } of pending === -1 ? waiters : waiters.splice(0, pending)) callback(true);
    }
    this.#owner.flushed();
  }
}

function cut(piece: Octets, start: number, end: number): Octets {
  return typeof piece === 'string' ? piece.slice(start, end) : piece.subarray(start, end);
}

function toBytes(piece: Octets): Uint8Array {
  return typeof piece === 'string' ? Buffer.from(piece, 'latin1') : piece;
}

function join(pieces: readonly Octets[]): Uint8Array {
  let size = 0;
  for (const piece of pieces) {
    if (typeof piece === 'string') joinBuffer.write(piece, size, 'latin1');
    else joinBuffer.set(piece, size);
    size += piece.length;
  }
  return joinBuffer.subarray(0, size);
}
