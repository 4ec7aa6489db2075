import type { Duplex } from 'node:stream';
import type { TlsDetails } from '@quayside/http-core';
import type { Addresses, Octets } from '@quayside/http-core/host';

/** Hears what happens on a transport. None of these is called from inside one of the transport's methods. */
export interface TransportReader {
  /** Where the transport `reusesReadBuffer`, the bytes are valid only during this call. */
  received(bytes: Buffer): void;
  /** The peer has sent a FIN, and all that came before it has been received. Writing is still possible. */
  ended(): void;
  /** The connection is over, whatever the cause. This comes once, and last. */
  closed(): void;
}

/** All that the protocol code knows of a connection: it moves bytes. Once it has closed, every method does nothing. */
export interface Transport {
  /** Must be set in the turn of the event loop in which the transport is made. */
  reader: TransportReader | undefined;
  readonly addresses: Addresses;
  readonly tls: TlsDetails | undefined;
  readonly reusesReadBuffer: boolean;
  /** How many of the bytes that `tryWrite` has taken are not yet with the kernel. Until then, neither they nor their list may change. */
  readonly buffered: number;

  /** Takes as much as it can now, from the start of the pieces, and gives the count of bytes. */
  tryWrite(pieces: readonly Octets[]): number;
  /** The same for a part of a file, where the transport has `sendfile`. A fault of the file gives 0. */
  trySendFile?(descriptor: number, offset: number, size: number): number;
  /**
   * Calls back once, and never within this call, when nothing is buffered and `tryWrite` may take more. It does not
   * call back if the connection closes first. Only one callback may wait at a time.
   */
  whenWritable(callback: () => void): void;

  /** Stops reading. A FIN or a reset may then go unnoticed until `resume()`; see `probe()`. */
  pause(): void;
  resume(): void;
  /**
   * Checks that a peer is still there, without sending it anything, and closes if it is not. From then on, TCP
   * keep-alive asks after every `silence` milliseconds. Call it from time to time: the answer may come late.
   */
  probe(silence: number): void;

  /** Sends a FIN after what is buffered, and goes on reading. The transport closes when both sides have ended. */
  end(): void;
  /** Closes cleanly, without waiting for the peer's FIN. Nothing may be buffered. */
  close(): void;
  /** Closes at once, and drops what is buffered. */
  destroy(): void;
  /** Closes at once, in a way that the peer can tell from a clean end. */
  reset(): void;

  /**
   * Gives the connection away as a stream whose first bytes are `unread`. From then on the reader hears only
   * `closed()`, and only `probe()`, `destroy()` and `reset()` may be called.
   */
  toDuplex(unread: Uint8Array): Duplex;
}

/** The silence before TCP keep-alive asks, within what TCP_KEEPIDLE can hold. */
export function keepAliveDelay(silence: number): number {
  return silence > 32_767_000 ? 75_000 : Math.max(silence, 1000);
}
