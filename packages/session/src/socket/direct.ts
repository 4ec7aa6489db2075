// The only file that uses private parts of Node. Both uses skip the stream layer, whose cost is a
// large share of a small request (docs/performance.md has the figure). Where a part is missing, or
// with `directIo: false`, sockets are read and written as ordinary streams.
import { writeSync, writevSync } from 'node:fs';
import { type Server, Socket, type SocketConstructorOpts } from 'node:net';
import { Duplex } from 'node:stream';

interface ServerInternals {
  _handle?: { onconnection?: (status: number, handle?: object) => void } | null;
}

interface SocketInternals {
  _handle?: { fd?: number } | null;
}

/** Every direct socket reads into this, so its content is valid only during the call that shows it. */
const readBuffer = Buffer.allocUnsafeSlow(64 * 1024);

function deliver(this: DirectSocket, size: number): boolean {
  const bytes = readBuffer.subarray(0, size);
  if (this.reader === undefined) return this.push(Buffer.from(bytes));
  this.reader.received(bytes);
  return true;
}

/** A TCP or Unix socket that is read without allocating, and written with one system call. */
export class DirectSocket extends Socket {
  /** Takes the bytes of each read, which it must not keep. While unset, the socket is an ordinary stream. */
  reader: { received(bytes: Buffer): void } | undefined;
  /** -1 on Windows, where a socket has no file descriptor. */
  readonly #descriptor: number;

  constructor(handle: object) {
    const onread = { buffer: readBuffer, callback: deliver };
    super({ handle, onread, allowHalfOpen: true, readable: true, writable: true } as SocketConstructorOpts);
    this.#descriptor = (this as SocketInternals)._handle?.fd ?? -1;
  }

  get writesDirectly(): boolean {
    // The descriptor of a destroyed socket may already be another's.
    return this.#descriptor >= 0 && !this.destroyed;
  }

  // With `onread`, these three of net.Socket start and stop reading whatever is buffered. An ordinary
  // stream must leave that to its buffer, or a slow owner would let it grow without bound.
  override read(size?: number): unknown {
    return this.reader === undefined ? Duplex.prototype.read.call(this, size) : super.read(size);
  }

  override pause(): this {
    return this.reader === undefined ? (Duplex.prototype.pause.call(this) as this) : super.pause();
  }

  override resume(): this {
    return this.reader === undefined ? (Duplex.prototype.resume.call(this) as this) : super.resume();
  }

  /**
   * Writes as much as the kernel takes at once, and gives the count. The stream must have nothing
   * queued. A full buffer or a fault gives 0; the ordinary write that follows then waits, or reports it.
   */
  writeNow(data: string | Uint8Array | readonly Uint8Array[]): number {
    if (!this.writesDirectly) return 0;
    try {
      if (typeof data === 'string') return writeSync(this.#descriptor, data, null, 'latin1');
      return data instanceof Uint8Array
        ? writeSync(this.#descriptor, data)
        : writevSync(this.#descriptor, data);
    } catch {
      return 0;
    }
  }
}

/** Makes a listening server hand its connections to `accept` as direct sockets, if it can. */
export function acceptDirectly(server: Server, accept: (socket: Socket) => void): void {
  const listening = (server as ServerInternals)._handle;
  const ordinary = listening?.onconnection;
  if (!listening || typeof ordinary !== 'function') return;
  listening.onconnection = (status, handle) => {
    if (status !== 0 || handle === undefined) ordinary.call(listening, status, handle);
    else accept(new DirectSocket(handle).setNoDelay(true));
  };
}
