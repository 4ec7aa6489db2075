// The only transport that uses private parts of Node: a listener's handle, and a socket's descriptor. Both skip the
// stream layer, which costs a large share of a small request. Where a part is missing, streams are used.
import { Buffer } from 'node:buffer';
import { writeSync, writevSync } from 'node:fs';
import { type Server, Socket, type SocketConstructorOpts } from 'node:net';
import { Duplex } from 'node:stream';
import type { Octets } from '@quayside/http-core/host';
import { copyPieces, sizeOf, slicePieces, toBytes } from './pieces.ts';
import { StreamTransport } from './stream.ts';
import type { Transport } from './transport.ts';

interface ServerInternals {
  _handle?: { onconnection?: (status: number, handle?: object) => void } | null;
}

interface ConnectionHandle {
  readonly fd: number;
  /** Absent on a Unix socket. */
  getpeername?(result: object): number;
  close(): void;
}

interface SocketInternals {
  _handle?: { fd?: number } | null;
}

/** When the kernel's buffer is full, write this much through the stream: its callback tells us that there is room again. */
const OVERFLOW_SIZE = 8 * 1024;
/** Up to this size, copying the pieces together costs less than handing them over one by one. */
const JOIN_SIZE = 16 * 1024;

const joinBuffer = Buffer.allocUnsafeSlow(JOIN_SIZE);
/** Every direct socket reads into this. */
const readBuffer = Buffer.allocUnsafeSlow(64 * 1024);

/** A socket that gives each read to its transport, or behaves as an ordinary stream when it has none. */
class DirectSocket extends Socket {
  transport: DirectTransport | undefined;

  constructor(handle: object) {
    const onread = { buffer: readBuffer, callback: deliver };
    super({ handle, onread, allowHalfOpen: true, readable: true, writable: true } as SocketConstructorOpts);
  }

  // With `onread`, these three of net.Socket start and stop reading whatever is buffered. An ordinary
  // stream must leave that to its buffer, or a slow owner would let it grow without bound.
  override read(size?: number): unknown {
    return this.transport === undefined ? Duplex.prototype.read.call(this, size) : super.read(size);
  }

  override pause(): this {
    return this.transport === undefined ? (Duplex.prototype.pause.call(this) as this) : super.pause();
  }

  override resume(): this {
    return this.transport === undefined ? (Duplex.prototype.resume.call(this) as this) : super.resume();
  }
}

function deliver(this: DirectSocket, size: number): boolean {
  const bytes = readBuffer.subarray(0, size);
  if (this.transport === undefined) return this.push(Buffer.from(bytes));
  this.transport.reader?.received(bytes);
  return true;
}

/** A TCP or Unix socket that is read without allocating, and written with one system call. */
export class DirectTransport extends StreamTransport {
  readonly #socket: DirectSocket;
  /** -1 on Windows, where a socket has no file descriptor. */
  readonly #descriptor: number;

  constructor(handle: object) {
    const socket = new DirectSocket(handle).setNoDelay(true);
    super(socket);
    socket.transport = this;
    this.#socket = socket;
    this.#descriptor = (socket as SocketInternals)._handle?.fd ?? -1;
  }

  override get reusesReadBuffer(): boolean {
    return true;
  }

  override tryWrite(pieces: readonly Octets[]): number {
    if (this.#descriptor < 0) return super.tryWrite(pieces);
    // The descriptor of a destroyed socket may already be another's.
    if (this.buffered > 0 || !this.#socket.writable) return 0;
    const size = sizeOf(pieces);
    const count = this.#writeNow(pieces, size);
    return count === size
      ? size
      : count + this.writeToStream(slicePieces(pieces, count, count + OVERFLOW_SIZE));
  }

  override toDuplex(unread: Uint8Array): Duplex {
    this.#socket.transport = undefined;
    return super.toDuplex(unread);
  }

  /** A full buffer or a fault gives 0. The write to the stream that follows then waits, or reports the fault. */
  #writeNow(pieces: readonly Octets[], size: number): number {
    const [first] = pieces;
    try {
      if (pieces.length === 1 && typeof first === 'string')
        return writeSync(this.#descriptor, first, null, 'latin1');
      if (size <= JOIN_SIZE)
        return writeSync(this.#descriptor, joinBuffer, 0, copyPieces(pieces, joinBuffer));
      return writevSync(this.#descriptor, pieces.map(toBytes));
    } catch {
      return 0;
    }
  }
}

/** Takes over a duplicate of a connection's descriptor, if it can. */
export type Adopt = (
  descriptor: number,
  remote: { address?: string; port?: number },
) => Transport | undefined;

/** Whether a connection's handle has what `onread` needs. Bun's has not, though its listener looks like Node's. */
function isNodeHandle(handle: object | undefined): handle is ConnectionHandle {
  return handle !== undefined && 'useUserBuffer' in handle;
}

function adoptHandle(handle: ConnectionHandle, adopt: Adopt): Transport | undefined {
  const remote = {};
  handle.getpeername?.(remote);
  const transport = adopt(handle.fd, remote);
  if (transport !== undefined) handle.close();
  return transport;
}

/**
 * Makes a listening server give its connections to `accept`, and says whether it could. The rest come as its `connection`
 * events. Each is offered to `adopt` first, and is a direct transport if that declines, as when no descriptor is free.
 */
export function acceptDirectly(
  server: Server,
  accept: (transport: Transport) => void,
  adopt?: Adopt,
): boolean {
  const listening = (server as ServerInternals)._handle;
  const ordinary = listening?.onconnection;
  if (!listening || typeof ordinary !== 'function') return false;
  listening.onconnection = (status, handle) => {
    if (status !== 0 || !isNodeHandle(handle)) ordinary.call(listening, status, handle);
    else accept((adopt && adoptHandle(handle, adopt)) ?? new DirectTransport(handle));
  };
  return true;
}
