import type { Failure } from '../errors.ts';
import type { Entry } from '../hub/backplane.ts';
import type { RedisClient } from './client.ts';
import type { RedisConnection } from './connection.ts';
import { type EntryFields, encodeEntry } from './entry-format.ts';
import {
  backlogFull,
  closedEarly,
  isPassingRefusal,
  rethrowForRead,
  unconfirmed,
  unreachable,
} from './replies.ts';
import { RetryPause } from './retry-pause.ts';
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
 * is sent again only after Redis has refused it: if its answer is lost it may have been stored, and a second try would repeat it.
 */
export class RedisWriter {
  readonly #stream: RedisStream;
  readonly #connection: RedisConnection;
  readonly #pause: RetryPause;
  readonly #limits: WriterLimits;
  readonly #calls: Call[] = [];
  #size = 0;
  #busy = false;
  #full: Failure | undefined;

  constructor(stream: RedisStream, connection: RedisConnection, limits: WriterLimits) {
    this.#connection = connection;
    this.#pause = new RetryPause(limits.storeTimeout);
    this.#stream = stream;
    this.#limits = limits;
  }

  get busy(): boolean {
    return this.#busy;
  }

  append(entry: Entry): Promise<string> {
    const { maxPendingSize } = this.#limits;
    if (this.#size <= maxPendingSize) return this.#enqueue(encodeEntry(entry));
    this.#full ??= backlogFull(maxPendingSize);
    return Promise.reject(this.#full);
  }

  /** The id of the last entry in the stream, after those that have been appended. */
  tail(): Promise<string> {
    return this.#enqueue(undefined).catch(rethrowForRead);
  }

  close(): void {
    this.#pause.close();
    // The calls that wait are rejected as the loop ends.
    this.#connection.close();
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
    this.#busy = true;
    while (this.#calls.length > 0 && !this.#pause.closed) {
      try {
        await this.#store(await this.#connection.connect(), this.#batchLength());
      } catch (cause) {
        if (this.#pause.closed) break;
        this.#expire(isPassingRefusal(cause) ? unconfirmed(cause) : unreachable(cause));
        await this.#pause.wait();
      }
    }
    this.#busy = false;
    if (!this.#pause.closed) return;
    const error = closedEarly();
    for (const { reject } of this.#take(Infinity)) reject(error);
  }

  /** Throws, and keeps the calls, if they can be tried again. */
  async #store(client: RedisClient, length: number): Promise<void> {
    const entries = this.#calls.slice(0, length).map(({ fields }) => fields);
    try {
      const { ids, tail } = await this.#stream.append(
        client,
        entries.filter((fields) => fields !== undefined),
      );
      let next = 0;
      for (const { fields, resolve } of this.#take(length))
        resolve(fields === undefined ? tail : ids[next++]!);
      this.#pause.reset();
    } catch (cause) {
      if (isPassingRefusal(cause)) throw cause;
      const error = unconfirmed(cause);
      for (const { reject } of this.#take(length)) reject(error);
    }
  }

  #expire(error: Failure): void {
    const oldest = performance.now() - this.#limits.storeTimeout;
    const expired = this.#calls.findLastIndex(({ madeAt }) => madeAt <= oldest) + 1;
    for (const { reject } of this.#take(expired)) reject(error);
  }

  #batchLength(): number {
    let length = 0;
    for (
      let size = 0;
      size < BYTES_PER_BATCH && length < Math.min(CALLS_PER_BATCH, this.#calls.length);
      length++
    ) {
      size += this.#calls[length]!.size;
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
