import { Buffer } from 'node:buffer';
import { Stopwatch, type Tick } from '@quayside/http-core/timing';
import {
  FIRST_REQUEST_GRACE,
  type ListenerContext,
  type ManagedConnection,
} from '../connection/listener-context.ts';
import type { Transport, TransportReader } from '../transport/transport.ts';

/** What must be read at the start of a connection, before its protocol can take over. */
export interface Preface {
  /**
   * Is shown all that has arrived, each time that it grows. When that is enough, it gives the transport to its next
   * owner and returns true. It throws for a connection that is to be closed.
   */
  read(bytes: Buffer): boolean;
  /** How long the client may stay silent before its first byte. */
  readonly idleTimeout: number;
  refused(error: unknown): void;
}

/** Owns a new connection while its PROXY header, or the first bytes that tell HTTP/2 from HTTP/1.1, are awaited. */
export class PrefaceReader implements TransportReader, ManagedConnection {
  readonly #transport: Transport;
  readonly #listener: ListenerContext;
  readonly #preface: Preface;
  readonly #stopwatch = new Stopwatch<'idle' | 'reading'>();
  /** Has room to spare, so that a preface which comes byte by byte is not copied for each. */
  #bytes = Buffer.alloc(0);
  #size = 0;
  #done = false;

  constructor(transport: Transport, listener: ListenerContext, preface: Preface) {
    this.#transport = transport;
    this.#listener = listener;
    this.#preface = preface;
    transport.reader = this;
    listener.add(this);
  }

  received(bytes: Buffer): void {
    if (this.#done) return;
    const size = this.#size + bytes.length;
    if (size > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], Math.max(size, 2 * this.#size));
    this.#bytes.set(bytes, this.#size);
    this.#size = size;
    try {
      if (this.#preface.read(this.#bytes.subarray(0, size))) this.closed();
    } catch (error) {
      this.#refuse(error);
    }
  }

  ended(): void {
    // A balancer's health check connects, and leaves without a word.
    if (this.#size === 0) this.destroy();
    else this.#refuse(new Error('The client closed its side too early'));
  }

  closed(): void {
    this.#done = true;
    this.#bytes = Buffer.alloc(0);
    this.#listener.remove(this);
  }

  tick(tick: Tick): void {
    const idle = this.#size === 0;
    const waited = this.#stopwatch.elapsed(idle ? 'idle' : 'reading', 0, tick);
    if (waited < (idle ? this.#preface.idleTimeout : this.#listener.settings.headersTimeout)) return;
    if (idle) this.destroy();
    else this.#refuse(new Error('It did not arrive within headersTimeout'));
  }

  drain(): void {
    setTimeout(() => this.destroy(), FIRST_REQUEST_GRACE).unref();
  }

  destroy(): void {
    if (!this.#done) this.#transport.destroy();
    this.#done = true;
  }

  #refuse(error: unknown): void {
    if (!this.#done) this.#preface.refused(error);
    this.destroy();
  }
}
