import { type Failure, failure } from '../errors.ts';
import type { Entry } from '../hub/backplane.ts';
import { type EntryFields, encodeEntry } from './entry-format.ts';
import type { RedisStream } from './stream.ts';

export interface WriterLimits {
  readonly storeTimeout: number;
  readonly maxPendingSize: number;
}

interface Call {
  /** Absent when the call only asks for the tail. */
  readonly fields: EntryFields | undefined;
  readonly size: number;
  readonly madeAt: number;
  readonly resolve: (id: string) => void;
  readonly reject: (error: Failure) => void;
}

// A batch holds up Redis while it is stored, and must be a small part of what the stream keeps.
const CALLS_PER_BATCH = 500;
const BYTES_PER_BATCH = 1024 * 1024;
/** About what a call holds in memory beside its fields. */
const OVERHEAD = 256;

/**
 * Stores entries in the order of the calls, one batch at a time. A batch waits for a connection, but
 * is sent only once: if its answer is lost it may have been stored, and a second try would repeat it.
 */
export class Writer {
  readonly #stream: RedisStream;
  readonly #limits: WriterLimits;
  readonly #calls: Call[] = [];
  #size = 0;
  #busy = false;
  #full: Failure | undefined;

  constructor(stream: RedisStream, limits: WriterLimits) {
    this.#stream = stream;
    this.#limits = limits;
  }

  get busy(): boolean {
    return this.#busy;
  }

  append(entry: Entry): Promise<string> {
    const { maxPendingSize } = this.#limits;
    if (this.#size <= maxPendingSize) return this.#enqueue(encodeEntry(entry));
    this.#full ??= failure(
      'BACKPLANE_FULL',
      `Not stored: over ${maxPendingSize} bytes already wait for Redis`,
    );
    return Promise.reject(this.#full);
  }

  /** The id of the last entry in the stream, after those that have been appended. */
  tail(): Promise<string> {
    return this.#enqueue(undefined).catch((error: Failure) => {
      throw error.cause === undefined ? error : unavailable('Redis is not available', error.cause);
    });
  }

  close(): void {
    this.#stream.connection.close();
    const error = failure('HUB_CLOSED', 'Not stored: the hub was closed before Redis could be reached');
    for (const call of this.#take(Infinity)) call.reject(error);
  }

  #enqueue(fields: EntryFields | undefined): Promise<string> {
    return new Promise((resolve, reject) => {
      const size = (fields ?? []).reduce((sum, field) => sum + Buffer.byteLength(field), OVERHEAD);
      this.#calls.push({ fields, size, madeAt: performance.now(), resolve, reject });
      this.#size += size;
      if (!this.#busy) void this.#run();
    });
  }

  async #run(): Promise<void> {
    const { connection } = this.#stream;
    this.#busy = true;
    while (this.#calls.length > 0 && !connection.closed) {
      try {
        await connection.connect();
      } catch (cause) {
        this.#expire(cause);
        await connection.backOff();
        continue;
      }
      await this.#store(this.#take(this.#batchLength()));
    }
    this.#busy = false;
    if (connection.closed) this.close();
  }

  async #store(batch: readonly Call[]): Promise<void> {
    try {
      const { ids, tail } = await this.#stream.append(
        batch.map(({ fields }) => fields).filter((fields) => fields !== undefined),
      );
      let next = 0;
      for (const { fields, resolve } of batch) resolve(fields === undefined ? tail : ids[next++]!);
    } catch (cause) {
      const error = unavailable('Perhaps not stored: Redis did not confirm it', cause);
      for (const { reject } of batch) reject(error);
    }
  }

  #expire(cause: unknown): void {
    const oldest = performance.now() - this.#limits.storeTimeout;
    const error = unavailable('Not stored: Redis cannot be reached', cause);
    const expired = this.#calls.findLastIndex(({ madeAt }) => madeAt <= oldest) + 1;
    for (const { reject } of this.#take(expired)) reject(error);
  }

  #batchLength(): number {
    let length = 0;
    for (let size = 0; size < BYTES_PER_BATCH && length < CALLS_PER_BATCH; length++) {
      size += this.#calls[length]?.size ?? Infinity;
    }
    return length;
  }

  #take(count: number): Call[] {
    const calls = this.#calls.splice(0, count);
    for (const { size } of calls) this.#size -= size;
    if (this.#size === 0) this.#full = undefined;
    return calls;
  }
}

function unavailable(what: string, cause: unknown): Failure {
  // A name with several addresses fails with an AggregateError, which has a code but no message.
  const { message, code } = cause as NodeJS.ErrnoException;
  return failure('BACKPLANE_UNAVAILABLE', `${what} (${message || code})`, { cause });
}
