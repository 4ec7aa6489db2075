import { Buffer } from 'node:buffer';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Addresses, Octets } from '@quayside/http-core/host';
import { FlushQueue } from '@quayside/http-core/timing';
import type { NativeSockets } from '@quayside/native';
import type { Adopt } from './direct.ts';
import { type BatchReader, type BatchWriter, type Batches, BATCHED_READ, batchesOf } from './native-batch.ts';
import { FAILED, writePieces } from './native-write.ts';
import { sizeOf, slicePieces, toBytes } from './pieces.ts';
import { StreamTransport } from './stream.ts';
import { type Transport, type TransportReader, keepAliveDelay } from './transport.ts';

const READABLE = 1;
const WRITABLE = 2;
const ERROR = 4;
const CLOSED = -1;

/** Every native socket reads into this. */
const readBuffer = Buffer.allocUnsafeSlow(64 * 1024);
/** Tells readers of a close in a later step, as Node's sockets do. */
const closing = new FlushQueue(globalThis);

export function nativeAdopter(
  sockets: NativeSockets,
  useRing = process.env.QUAYSIDE_IO_URING !== '0',
): Adopt {
  const batches = useRing ? batchesOf(sockets) : undefined;
  return (descriptor, remote) => {
    const transport = new NativeTransport(sockets, batches, descriptor, remote);
    return transport.open ? transport : undefined;
  };
}

/** A TCP or Unix socket that @quayside/native reads and writes, with no object of Node's behind it. */
class NativeTransport implements Transport, Addresses, BatchReader, BatchWriter {
  reader: TransportReader | undefined;
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly #sockets: NativeSockets;
  readonly #batches: Batches | undefined;
  #id: number;
  /** What `tryWrite` has taken for the batch, and then whatever of it the kernel had no room for. */
  #unsent: readonly Octets[] | undefined;
  #inWriteBatch = false;
  /** What a batch has read, until the reader has been given it. */
  #unread: Buffer | undefined;
  #inReadBatch = false;
  /** The last read would have filled its place in a batch. */
  #inBulk = false;
  #bytesRead = 0;
  #watched = 0;
  #paused = false;
  #finReceived = false;
  /** `end()` has been called. The FIN follows what is unsent. */
  #ending = false;
  #probed = false;
  #onWritable: (() => void) | undefined;
  #local: ReturnType<NativeSockets['localAddress']>;
  /** Has the connection after `toDuplex()`. */
  #successor: StreamTransport | undefined;

  constructor(
    sockets: NativeSockets,
    batches: Batches | undefined,
    descriptor: number,
    remote: Parameters<Adopt>[1],
  ) {
    this.remoteAddress = remote.address;
    this.remotePort = remote.port;
    this.#sockets = sockets;
    this.#batches = batches;
    this.#id = sockets.adopt(descriptor, this);
    this.#watch();
  }

  get open(): boolean {
    return this.#id >= 0;
  }

  get addresses(): Addresses {
    return this;
  }

  get localAddress(): string | undefined {
    return this.#localEnd()?.address;
  }

  get localPort(): number | undefined {
    return this.#localEnd()?.port;
  }

  get tls(): undefined {
    return undefined;
  }

  get reusesReadBuffer(): boolean {
    return true;
  }

  get buffered(): number {
    return this.#unsent === undefined ? 0 : sizeOf(this.#unsent);
  }

  get id(): number {
    return this.#id;
  }

  get unsent(): readonly Octets[] | undefined {
    return this.#unsent;
  }

  /** Called by @quayside/native. One read is made in each turn of the event loop, so that no client can starve others. */
  ready(events: number): void {
    if (events === ERROR) return this.#failed();
    if (events & READABLE && this.#reading) {
      // The read comes before a write, whose failure would close the socket.
      if (this.#batches === undefined || this.#inBulk || events & WRITABLE) this.#read();
      else this.#joinReadBatch();
    }
    if (!(events & WRITABLE) || this.#inWriteBatch) return;
    this.#sendUnsent();
    this.notify();
  }

  get wantsBytes(): boolean {
    return this.#reading && this.#unread === undefined;
  }

  received(result: Buffer | typeof FAILED): void {
    if (result === FAILED) this.destroy();
    else this.#unread = result;
  }

  deliver(): void {
    this.#inReadBatch = false;
    if (this.#reading) this.#read();
    else this.#unread &&= Buffer.from(this.#unread);
  }

  wrote(result: number): void {
    this.#inWriteBatch = false;
    this.#advance(result);
  }

  notify(): void {
    const callback = this.#unsent === undefined ? this.#onWritable : undefined;
    if (callback !== undefined) this.#onWritable = undefined;
    this.#watch();
    callback?.();
  }

  tryWrite(pieces: readonly Octets[]): number {
    if (!this.#takesMore()) return 0;
    const size = sizeOf(pieces);
    if (!this.#inWriteBatch && this.#batches?.writes.add(this, size) === true) {
      this.#inWriteBatch = true;
      this.#unsent = pieces;
      return size;
    }
    const count = writePieces(this.#sockets, this.#id, pieces);
    if (count === FAILED) this.destroy();
    return Math.max(count, 0);
  }

  trySendFile(descriptor: number, offset: number, size: number): number {
    return this.#takesMore() ? Math.max(this.#sockets.sendFile(this.#id, descriptor, offset, size), 0) : 0;
  }

  whenWritable(callback: () => void): void {
    if (!this.#writable) return;
    this.#onWritable = callback;
    this.#watch();
  }

  pause(): void {
    this.#paused = true;
    this.#watch();
  }

  resume(): void {
    this.#paused = false;
    this.#watch();
    if (this.#unread !== undefined) this.#joinReadBatch();
  }

  probe(silence: number): void {
    this.#successor?.probe(silence);
    if (!this.open) return;
    if (!this.#probed) this.#sockets.keepAlive(this.#id, Math.floor(keepAliveDelay(silence) / 1000));
    this.#probed = true;
    // A socket that is not watched reports nothing. An empty write sends nothing, but fails like any other.
    if (this.#watched === 0) this.tryWrite(['']);
  }

  end(): void {
    if (!this.#writable) return;
    this.#ending = true;
    if (this.#unsent === undefined) this.#sendFin();
  }

  close(): void {
    this.destroy();
  }

  destroy(): void {
    this.#successor?.destroy();
    this.#close(false);
  }

  reset(): void {
    this.#successor?.reset();
    this.#close(!this.#finSent);
  }

  /** Gives the descriptor back to Node, so that the owner gets a `net.Socket` as on the other transports. */
  toDuplex(unread: Uint8Array): Duplex {
    this.#sendUnsent();
    if (!this.open) return new Socket().destroy();
    this.#localEnd();
    const fd = this.#sockets.release(this.#id);
    this.#id = CLOSED;
    this.#onWritable = undefined;
    const socket = new Socket({ fd, allowHalfOpen: true });
    for (const piece of this.#unsent ?? []) socket.write(toBytes(piece));
    this.#unsent = undefined;
    const bytesRead = (): number =>
      this.#bytesRead + (Reflect.get(Socket.prototype, 'bytesRead', socket) as number);
    this.#successor = new StreamTransport(Object.defineProperty(socket, 'bytesRead', { get: bytesRead }));
    this.#successor.reader = this.reader;
    const ahead = this.#unread;
    this.#unread = undefined;
    this.#bytesRead += ahead?.length ?? 0;
    return this.#successor.toDuplex(ahead === undefined ? unread : Buffer.concat([unread, ahead]));
  }

  /** Called by the `closing` queue. */
  flush(): void {
    this.reader?.closed();
  }

  get #reading(): boolean {
    return this.open && !this.#paused && !this.#finReceived;
  }

  get #writable(): boolean {
    return this.open && !this.#ending;
  }

  /** While it is in the batch, it is the batch that will call. */
  get #awaitsRoom(): boolean {
    return !this.#inWriteBatch && (this.#onWritable !== undefined || this.#unsent !== undefined);
  }

  get #finSent(): boolean {
    return this.#ending && this.#unsent === undefined;
  }

  /** Whether a write can follow, once those before it have been given their chance. */
  #takesMore(): boolean {
    this.#sendUnsent();
    return this.#writable && this.#unsent === undefined;
  }

  #sendUnsent(): void {
    if (this.#unsent !== undefined) this.#advance(writePieces(this.#sockets, this.#id, this.#unsent));
  }

  /** Takes the result of an attempt to write what is unsent. */
  #advance(result: number): void {
    const pieces = this.#unsent;
    if (pieces === undefined) return;
    const over = result === FAILED || result === sizeOf(pieces);
    this.#unsent = over ? undefined : slicePieces(pieces, Math.max(result, 0));
    if (result === FAILED) this.destroy();
    else if (over && this.#ending) this.#sendFin();
  }

  #sendFin(): void {
    if (this.#finReceived || this.#sockets.shutdown(this.#id) === FAILED) this.destroy();
  }

  /** Delivers what came before the reset, and closes. A reader that has paused gets the rest when it resumes. */
  #failed(): void {
    this.#watched = 0; // libuv stops watching a socket that has failed
    try {
      while (this.#reading && this.#read() > 0);
    } finally {
      if (!this.#paused || this.#finReceived || this.#awaitsRoom) this.destroy();
    }
  }

  #joinReadBatch(): void {
    if (!this.#inReadBatch) this.#batches?.reads.add(this);
    this.#inReadBatch = true;
  }

  #read(): number {
    const unread = this.#unread;
    this.#unread = undefined;
    const count = unread?.length ?? this.#sockets.read(this.#id, readBuffer);
    if (count > 0) {
      this.#bytesRead += count;
      this.#inBulk = count >= BATCHED_READ;
      this.reader?.received(unread ?? readBuffer.subarray(0, count));
    } else if (count === 0) {
      this.#finReceived = true;
      this.#watch();
      // The reader hears of the close in a later step, and so after the FIN.
      if (this.#finSent) this.destroy();
      this.reader?.ended();
    } else if (count === FAILED) {
      this.destroy();
    }
    return count;
  }

  #watch(): void {
    const wanted = (this.#reading ? READABLE : 0) | (this.#awaitsRoom ? WRITABLE : 0);
    if (this.open && wanted !== this.#watched) this.#sockets.watch(this.#id, (this.#watched = wanted));
  }

  #close(reset: boolean): void {
    if (!this.open) return;
    // With no batch, these bytes would have left already.
    if (this.#unsent !== undefined) writePieces(this.#sockets, this.#id, this.#unsent);
    this.#sockets.close(this.#id, reset);
    this.#id = CLOSED;
    this.#unsent = this.#unread = this.#onWritable = undefined;
    closing.add(this);
  }

  #localEnd(): ReturnType<NativeSockets['localAddress']> {
    return (this.#local ??= this.open ? this.#sockets.localAddress(this.#id) : undefined);
  }
}
