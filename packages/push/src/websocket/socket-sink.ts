import { type Duplex, finished } from 'node:stream';
import type { Chunk, Sink } from '@quayside/http-core';

const EMPTY = Buffer.alloc(0);

/** A socket as a sink, so that one outbox serves both transports. */
export class SocketSink implements Sink {
  readonly #socket: Duplex;

  constructor(socket: Duplex) {
    this.#socket = socket;
  }

  get waiting(): number {
    return this.#socket.destroyed ? 0 : this.#socket.writableLength;
  }

  get closed(): boolean {
    return !this.#socket.writable;
  }

  write(chunk: Chunk): void {
    this.#socket.write(chunk);
  }

  whenFlushed(callback: () => void): void {
    if (this.waiting === 0) queueMicrotask(callback);
    else if (this.closed) finished(this.#socket, { readable: false }, () => callback());
    else this.#socket.write(EMPTY, () => callback());
  }

  end(): void {
    this.#socket.end();
  }

  destroy(): void {
    this.#socket.destroy();
  }
}
