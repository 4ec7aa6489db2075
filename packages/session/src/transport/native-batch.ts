// The small reads of one turn of the event loop, and the small writes of one synchronous step such as a broadcast,
// are made with few system calls. Each socket first takes its result, and only then does any owner's code run,
// since that code can pause, close or give away another socket of the batch.
import { Buffer } from 'node:buffer';
import { AsyncContext, type Octets } from '@quayside/http-core/host';
import type { NativeSockets } from '@quayside/native';
import { FAILED, writePieces } from './native-write.ts';
import { copyPieces, sizeOf } from './pieces.ts';

/** What one call of `readEach` or `writeEach` takes. */
const MAX_TRANSFERS = 256;
const MAX_SIZE = 128 * 1024;
/** The room for each read. */
export const BATCHED_READ = 4 * 1024;
/** To copy more than this costs more than the system call that it saves. */
const LARGEST_WRITE = 8 * 1024;

export interface BatchReader {
  readonly id: number;
  readonly wantsBytes: boolean;
  /** The bytes are valid until `deliver()` has returned. */
  received(result: Buffer | typeof FAILED): void;
  /** Passes on what it has received or, if that is nothing, makes a read of its own. */
  deliver(): void;
}

export interface BatchWriter {
  readonly id: number;
  /** `undefined` if it has closed, or has sent them by itself, since it was added. */
  readonly unsent: readonly Octets[] | undefined;
  wrote(result: number): void;
  notify(): void;
}

export interface Batches {
  readonly reads: ReadBatch;
  readonly writes: WriteBatch;
}

const shared = new WeakMap<NativeSockets, Batches>();

/** The batches of all listeners, or `undefined` where there is no io_uring. */
export function batchesOf(sockets: NativeSockets): Batches | undefined {
  if (!shared.has(sockets) && sockets.openRing())
    shared.set(sockets, { reads: new ReadBatch(sockets), writes: new WriteBatch(sockets) });
  return shared.get(sockets);
}

abstract class SocketBatch<Member> {
  protected readonly sockets: NativeSockets;
  protected readonly bytes = Buffer.allocUnsafeSlow(MAX_SIZE);
  protected readonly transfers = new Int32Array(3 * MAX_TRANSFERS);
  readonly #context = new AsyncContext();
  readonly #schedule = (): void => process.nextTick(() => this.#flush());
  #due: Member[] = [];

  constructor(sockets: NativeSockets) {
    this.sockets = sockets;
  }

  protected enqueue(member: Member): void {
    if (this.#due.push(member) === 1) this.#context.run(this.#schedule);
  }

  /** Makes one system call for the members from `start` on, and gives the index of the first that it had no room for. */
  protected abstract transfer(members: readonly Member[], start: number): number;
  protected abstract tellOwner(member: Member): void;

  #flush(): void {
    const members = this.#due;
    this.#due = [];
    for (let index = 0, end = 0; index < members.length; index++) {
      if (index === end) end = this.transfer(members, index);
      try {
        this.tellOwner(members[index]!);
      } catch (error) {
        // It stays an uncaught exception, but the rest of the batch is served.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }
}

class ReadBatch extends SocketBatch<BatchReader> {
  add(reader: BatchReader): void {
    this.enqueue(reader);
  }

  protected transfer(members: readonly BatchReader[], start: number): number {
    const { bytes, transfers } = this;
    const end = Math.min(start + MAX_SIZE / BATCHED_READ, members.length);
    const readers = members.slice(start, end).filter((reader) => reader.wantsBytes);
    if (readers.length < 2) return end;
    readers.forEach(({ id }, index) => {
      transfers[3 * index] = id;
      transfers[3 * index + 1] = index * BATCHED_READ;
      transfers[3 * index + 2] = BATCHED_READ;
    });
    this.sockets.readEach(bytes, transfers.subarray(0, 3 * readers.length));
    readers.forEach((reader, index) => {
      const [offset, count] = [index * BATCHED_READ, transfers[3 * index + 2]!];
      // A FIN can be read again, but an error cannot.
      if (count > 0) reader.received(bytes.subarray(offset, offset + count));
      else if (count === FAILED) reader.received(FAILED);
    });
    return end;
  }

  protected tellOwner(reader: BatchReader): void {
    reader.deliver();
  }
}

class WriteBatch extends SocketBatch<BatchWriter> {
  /** False if a write of this size is better made by itself. */
  add(writer: BatchWriter, size: number): boolean {
    if (isSmall(size)) this.enqueue(writer);
    return isSmall(size);
  }

  protected transfer(writers: readonly BatchWriter[], start: number): number {
    const { bytes, transfers } = this;
    if (start === writers.length - 1) {
      const last = writers[start]!;
      last.wrote(last.unsent === undefined ? 0 : writePieces(this.sockets, last.id, last.unsent));
      return writers.length;
    }
    const included: BatchWriter[] = [];
    let [end, at, offset, size] = [start, 0, 0, 0];
    let copied: Octets | undefined;
    while (end < writers.length && at < transfers.length && offset + size + LARGEST_WRITE <= MAX_SIZE) {
      const writer = writers[end++]!;
      const { id, unsent = [] } = writer;
      // A broadcast gives each socket the same bytes, which are copied once.
      const only = unsent.length === 1 && typeof unsent[0] !== 'string' ? unsent[0] : undefined;
      if (only === undefined || only !== copied) {
        if (!isSmall(sizeOf(unsent))) {
          writer.wrote(0);
          continue;
        }
        offset += size;
        size = copyPieces(unsent, bytes, offset);
        copied = only;
      }
      included.push(writer);
      transfers[at++] = id;
      transfers[at++] = offset;
      transfers[at++] = size;
    }
    if (at > 0) this.sockets.writeEach(bytes.subarray(0, offset + size), transfers.subarray(0, at));
    included.forEach((writer, index) => writer.wrote(transfers[3 * index + 2]!));
    return end;
  }

  protected tellOwner(writer: BatchWriter): void {
    writer.notify();
  }
}

function isSmall(size: number): boolean {
  return size > 0 && size <= LARGEST_WRITE;
}
