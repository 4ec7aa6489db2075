import type { Socket } from 'node:net';
import type { Outlet } from '../host/outlet.ts';
import type { Fields } from '../model/fields.ts';
import type { Octets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import { WriteBacklog } from './backlog.ts';

/** The part of an exchange that an outlet drives. */
export interface ExchangeControl {
  send(): void;
  abort(): void;
}

/** What the outlets on Node's servers share. Node keeps replies in order, so each is sent when it is ready. */
export abstract class NodeOutlet implements Outlet {
  protected readonly backlog = new WriteBacklog();
  readonly #exchange: ExchangeControl;

  constructor(exchange: ExchangeControl) {
    this.#exchange = exchange;
  }

  /** Whether all of the reply has been flushed. */
  abstract readonly complete: boolean;
  abstract writeHead(reply: Reply, length: number | undefined, streaming: boolean): void;
  abstract writeChunk(chunk: Octets): void;
  abstract writeEnd(trailers: Fields | undefined): void;
  abstract cut(): void;

  get waiting(): number {
    return this.backlog.size;
  }

  ready(): void {
    this.#exchange.send();
  }

  whenFlushed(callback: () => void): void {
    this.backlog.whenFlushed(callback);
  }

  /** Aborts the exchange, and releases whoever waits for a flush. */
  clientGone(): void {
    this.#exchange.abort();
    this.backlog.settle(Infinity);
  }
}

/** Ends a connection with a reset, since a FIN would pass for the end of an HTTP/1.0 body. */
export function reset(socket: Socket): void {
  try {
    socket.resetAndDestroy();
  } catch {
    socket.destroy(); // TLS and Unix sockets have no reset.
  }
}
