import { type Duplex, finished } from 'node:stream';
import type { Chunk, Sink, UpgradeBody } from './body.ts';

/**
 * Hears what happens on an upgraded socket, in no particular async context. None of these is called from inside one
 * of the socket's methods, and a throw is an uncaught exception.
 */
export interface SocketReader {
  /** The reader may change the bytes, but they are valid only during this call. */
  received(bytes: Buffer): void;
  /** The client has sent a FIN, and all that came before it has been received. Writing is still possible. */
  ended(): void;
  /** The connection is over, whatever the cause. This comes once, and last. */
  closed(): void;
}

/**
 * A connection after a 101, with no Node stream behind it where the host can do without. Writes are not joined,
 * so join small pieces first. Their bytes may be read later, so copy what was received before you write it.
 * `end()` sends a FIN, and reading goes on until the client's.
 */
export interface UpgradedSocket extends Sink {
  /** Starts reading, with the bytes that followed the request. Call it once, from `open`. */
  read(reader: SocketReader): void;
  pause(): void;
  resume(): void;
}

/** A host that has its own kind of `UpgradedSocket` calls `openSocket`. Any other calls `open`, as for any upgrade. */
export class LightUpgradeBody implements UpgradeBody {
  readonly kind = 'upgrade';
  readonly open: UpgradeBody['open'];
  readonly #open: (socket: UpgradedSocket) => void | Promise<void>;

  constructor(open: (socket: UpgradedSocket) => void | Promise<void>) {
    this.#open = open;
    this.open = (stream) => open(new DuplexSocket(stream));
  }

  // A method is not copied with the body, so middleware that wraps `open` is not bypassed.
  openSocket(socket: UpgradedSocket): void | Promise<void> {
    return this.#open(socket);
  }
}

const EMPTY = Buffer.alloc(0);

class DuplexSocket implements UpgradedSocket {
  readonly #stream: Duplex;

  constructor(stream: Duplex) {
    this.#stream = stream;
  }

  get waiting(): number {
    return this.#stream.destroyed ? 0 : this.#stream.writableLength;
  }

  get closed(): boolean {
    return !this.#stream.writable;
  }

  read(reader: SocketReader): void {
    const stream = this.#stream;
    stream.on('data', (bytes: Buffer) => reader.received(bytes)).on('end', () => reader.ended());
    // A stream counts as closed a moment before it says so.
    let open = true;
    const close = (): void => {
      if (open) reader.closed();
      open = false;
    };
    stream.once('close', close);
    if (stream.closed) queueMicrotask(close);
  }

  pause(): void {
    this.#stream.pause();
  }

  resume(): void {
    this.#stream.resume();
  }

  write(chunk: Chunk): void {
    if (!this.closed) this.#stream.write(chunk);
  }

  whenFlushed(callback: () => void): void {
    if (this.waiting === 0) queueMicrotask(callback);
    else if (this.closed) finished(this.#stream, { readable: false }, () => callback());
    else this.#stream.write(EMPTY, () => callback());
  }

  end(): void {
    this.#stream.end();
  }

  destroy(): void {
    this.#stream.destroy();
  }
}
