import { Buffer } from 'node:buffer';
import type { Chunk } from '@quayside/http-core';
import { type SocketReader, type UpgradedSocket, bindContext } from '@quayside/http-core/host';
import type { ListenerContext, ManagedConnection } from '../connection/listener-context.ts';
import type { ServerConnection } from '../connection/server-connection.ts';
import type { Transport, TransportReader } from '../transport/transport.ts';
import type { WriteBuffer } from './write-buffer.ts';

/** What an `Http1Connection` hands over with a 101. */
export interface Handover {
  readonly transport: Transport;
  readonly listener: ListenerContext;
  readonly connection: ServerConnection;
  readonly output: WriteBuffer;
  /** What came behind the request. */
  readonly unread: Uint8Array;
  readonly finReceived: boolean;
}

/**
 * A connection after a light upgrade. It takes the place of its `Http1Connection`, so that the parser, the pipeline and
 * the exchange can be collected. Its owner keeps the timeouts, and winds it up when `connection.closing` fires.
 */
export class UpgradedConnection implements UpgradedSocket, ManagedConnection {
  readonly #transport: Transport;
  readonly #listener: ListenerContext;
  readonly #connection: ServerConnection;
  readonly #output: WriteBuffer;
  readonly #onClose: () => void;
  #reader: SocketReader | undefined;
  /** What arrived before the reader was ready for it. A FIN is `null`. */
  #held: (Buffer | null)[] | undefined;
  #paused = false;
  #state: 'open' | 'ended' | 'closed' = 'open';

  constructor(
    { transport, listener, connection, output, unread, finReceived }: Handover,
    onClose: () => void,
  ) {
    this.#transport = transport;
    this.#listener = listener;
    this.#connection = connection;
    this.#output = output;
    this.#onClose = onClose;
    if (unread.length > 0) this.#hold(Buffer.from(unread));
    if (finReceived) this.#hold(null);
    transport.reader = new TransportEvents(this);
    output.disown();
    connection.handOver();
    listener.add(this);
  }

  get waiting(): number {
    return this.#output.waiting;
  }

  get closed(): boolean {
    return this.#state !== 'open';
  }

  read(reader: SocketReader): void {
    this.#reader = reader;
    if (this.#state === 'closed') queueMicrotask(() => reader.closed());
    else this.#releaseSoon();
  }

  pause(): void {
    this.#paused = true;
    this.#transport.pause();
  }

  resume(): void {
    this.#paused = false;
    if (this.#held === undefined) this.#transport.resume();
    else this.#releaseSoon();
  }

  write(chunk: Chunk): void {
    if (this.#state === 'open')
      this.#output.writeThrough(typeof chunk === 'string' ? Buffer.from(chunk) : chunk);
  }

  whenFlushed(callback: () => void): void {
    this.#output.whenFlushed(bindContext(() => callback()));
  }

  end(): void {
    if (this.#state !== 'open') return;
    this.#state = 'ended';
    this.#output.whenFlushed(() => this.#transport.end());
  }

  destroy(): void {
    if (this.#state === 'open') this.#state = 'ended';
    // What was written in this turn, such as the 101, gets one chance to leave.
    this.#output.flush();
    this.#transport.destroy();
  }

  tick(): void {
    if (this.waiting === 0) this.#transport.probe(this.#listener.settings.keepAliveTimeout);
  }

  drain(): void {}

  /** `null` is a FIN. */
  onInput(bytes: Buffer | null): void {
    const reader = this.#reader;
    if (reader === undefined || this.#paused || this.#held !== undefined)
      this.#hold(bytes && Buffer.from(bytes));
    else if (bytes === null) reader.ended();
    else reader.received(bytes);
  }

  onTransportClosed(): void {
    this.#state = 'closed';
    this.#held = undefined;
    try {
      this.#output.close();
      this.#reader?.closed();
    } finally {
      this.#onClose();
      this.#connection.closed();
      this.#listener.remove(this);
    }
  }

  #hold(input: Buffer | null): void {
    (this.#held ??= []).push(input);
    this.#transport.pause();
  }

  #releaseSoon(): void {
    if (this.#held !== undefined) queueMicrotask(() => this.#release());
  }

  #release(): void {
    while (!this.#paused && this.#reader !== undefined && this.#held !== undefined) {
      const input = this.#held.shift();
      if (input === undefined) {
        this.#held = undefined;
        this.#transport.resume();
      } else if (input === null) this.#reader.ended();
      else this.#reader.received(input);
    }
  }
}

/** Passes the transport's events on. The connection cannot be the reader itself: it has a property named `closed`. */
class TransportEvents implements TransportReader {
  readonly #connection: UpgradedConnection;

  constructor(connection: UpgradedConnection) {
    this.#connection = connection;
  }

  received(bytes: Buffer): void {
    this.#connection.onInput(bytes);
  }

  ended(): void {
    this.#connection.onInput(null);
  }

  closed(): void {
    this.#connection.onTransportClosed();
  }
}
