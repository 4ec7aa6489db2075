import type { Duplex } from 'node:stream';
import type { Fields } from '../model/fields.ts';
import type { Octets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import type { UpgradedSocket } from '../model/upgraded-socket.ts';

/**
 * How a host sends one reply: `writeHead`, any number of `writeChunk`, then `writeEnd` or `cut`; or
 * else `switchProtocols` alone. The exchange has checked the length, and writes no chunk where the
 * method or status forbids content.
 */
export interface Outlet {
  /**
   * The reply is ready. The host calls `exchange.send()`, now or when the turn of this reply comes.
   * It is called again if the reply is replaced before its head is written.
   */
  ready(): void;
  /**
   * `length` is what Content-Length should say, if it is known. The host leaves out the reply's own
   * Content-Length, Transfer-Encoding and Connection. When `streaming`, the head must not wait for a chunk.
   */
  writeHead(reply: Reply, length: number | undefined, streaming: boolean): void;
  writeChunk(chunk: Octets): void;
  /**
   * Present where the host has `sendfile`. It is called only when nothing waits, in a body of a declared length. It
   * sends what the client can take at once, and gives the count, which is 0 on any failure.
   */
  readonly sendFile?: ((descriptor: number, offset: number, size: number) => number) | undefined;
  writeEnd(trailers: Fields | undefined): void;
  /** Ends the reply at once, in a way that the client can tell from a complete one. */
  cut(): void;
  /** How many bytes have been written that the client has not taken. */
  readonly waiting: number;
  /** Calls back once, and never within this call, when all that was written has left or never will. */
  whenFlushed(callback: () => void): void;
  /** Sends a 101 and gives up the socket, with left-over bytes put back. Absent where the host cannot. */
  switchProtocols?(reply: Reply): Duplex;
  /** The same with no stream, where the host can do that. It calls `onClose` after the reader's `closed()`. */
  switchToSocket?(reply: Reply, onClose: () => void): UpgradedSocket;
}
