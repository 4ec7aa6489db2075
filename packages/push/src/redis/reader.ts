import type { Logger } from '@quayside/http-core';
import { logSafely } from '@quayside/http-core/host';
import { Deadline } from '@quayside/http-core/timing';
import type { LogConsumer } from '../hub/ordered-log.ts';
import type { RedisClient } from './client.ts';
import type { RedisConnection } from './connection.ts';
import { type Decoded, decodeEntry } from './entry-format.ts';
import { RetryPause } from './retry-pause.ts';
import { BEGINNING, type RedisStream, type StoredEntry, isBefore, timeOf } from './stream.ts';

/** The hub's hold on the stream is moved up after this many entries, or bytes. */
const ENTRIES_PER_HOLD = 1000;
const BYTES_PER_HOLD = 1024 * 1024;
/** Less than this from Redis may be only the replies of an idle reader. */
const LEAST_PROGRESS = 4096;

/** Follows the stream from its first entry, through any failure, and says so when it has missed some. */
export class RedisReader {
  readonly #stream: RedisStream;
  readonly #consumer: LogConsumer;
  readonly #connection: RedisConnection;
  readonly #pause: RetryPause;
  readonly #timeout: number;
  readonly #logger: Logger;
  readonly #createdAt = performance.now();
  readonly #waiters = new Set<{ readonly id: string; readonly settle: (reached: boolean) => void }>();
  /** What the first connection found: the tail, and the time at which the hub was made, by Redis's clock. */
  #atStart: { readonly tail: string; readonly until: number } | undefined;
  /** What to add to a time by Redis's clock to have it by `performance.now()`, or a little later. */
  #clockOffset = Infinity;
  #loaded = false;
  #status: 'new' | 'up' | 'down' = 'new';

  constructor(
    stream: RedisStream,
    connection: RedisConnection,
    consumer: LogConsumer,
    { logger, storeTimeout }: { readonly logger: Logger; readonly storeTimeout: number },
  ) {
    this.#connection = connection;
    this.#pause = new RetryPause(storeTimeout);
    this.#timeout = storeTimeout;
    this.#stream = stream;
    this.#consumer = consumer;
    this.#logger = logger;
    void this.#run();
  }

  get loaded(): boolean {
    return this.#loaded;
  }

  get connected(): boolean {
    return this.#status === 'up';
  }

  /** Resolves to true once the consumer has the entry with this id, or to false once nothing comes for the timeout. */
  async waitFor(id: string): Promise<boolean> {
    if (this.#hasReached(id)) return true;
    if (this.#pause.closed) return false;
    return new Promise((resolve) => {
      const settle = (reached: boolean): void => {
        deadline.cancel();
        this.#waiters.delete(waiter);
        resolve(reached);
      };
      let [place, bytes] = [this.#stream.place, this.#bytesRead];
      const deadline = new Deadline(globalThis, this.#timeout, () => {
        if (place === this.#stream.place && this.#bytesRead < bytes + LEAST_PROGRESS) return settle(false);
        [place, bytes] = [this.#stream.place, this.#bytesRead];
        deadline.refresh();
      });
      const waiter = { id, settle };
      this.#waiters.add(waiter);
    });
  }

  close(): void {
    this.#pause.close();
    this.#connection.close();
    for (const { settle } of this.#waiters) settle(false);
  }

  get #bytesRead(): number {
    return this.#connection.client?.bytesRead ?? 0;
  }

  async #run(): Promise<void> {
    while (!this.#pause.closed) {
      try {
        const client = await this.#connection.connect();
        await this.#checkTail(client);
        this.#pause.reset();
        if (this.#status === 'down') logSafely(this.#logger, 'info', {}, 'Redis can be reached again');
        this.#status = 'up';
        await this.#read(client);
      } catch (err) {
        if (this.#pause.closed) return;
        if (this.#status !== 'down')
          logSafely(this.#logger, 'warn', { err }, 'Redis cannot be reached; the hub keeps trying');
        this.#status = 'down';
        await this.#pause.wait();
      }
    }
  }

  /** Returns when it is time for a check: to move the hold, or since silence may mean that the stream was replaced. */
  async #read(client: RedisClient): Promise<void> {
    const limit = client.bytesRead + BYTES_PER_HOLD;
    for (let count = 0; count < ENTRIES_PER_HOLD && client.bytesRead < limit && !this.#stream.holdIsOld;) {
      const entries = await this.#stream.readAfter(client, this.#stream.place);
      if (entries.length === 0) return;
      this.#handOver(entries);
      count += entries.length;
    }
  }

  async #checkTail(client: RedisClient): Promise<void> {
    const { tail, now } = await this.#stream.append(client, [], true);
    this.#clockOffset = performance.now() - now;
    this.#atStart ??= { tail, until: Math.floor(now - (performance.now() - this.#createdAt)) };
    if (!isBefore(tail, this.#stream.place)) return;
    // The ids have gone back, as after a failover to a replica that lagged and whose clock is behind.
    this.#stream.place = tail;
    this.#loaded = true;
    this.#consumer.onRestart(tail, Infinity);
  }

  #handOver(entries: readonly StoredEntry[]): void {
    for (const { id, fields } of entries) {
      const { tail = id, until = 0 } = this.#atStart ?? {};
      const live = this.#loaded || isBefore(tail, id) || timeOf(id) >= until;
      const decoded = this.#decode(id, fields, live);
      if (decoded === undefined) {
        this.#consumer.onRestart(id, live ? Infinity : undefined);
      } else if (live && decoded.loss?.after === this.#stream.place) {
        // This hub has missed nothing else, so a peer that came after the lost entry is owed no gap.
        this.#consumer.onRestart(id, timeOf(decoded.loss.id) + 1 + this.#clockOffset);
      } else if (decoded.previous === '') {
        this.#consumer.onRestart(id, live && this.#stream.place !== BEGINNING ? Infinity : undefined);
      } else {
        if (decoded.previous !== this.#stream.place)
          this.#consumer.onRestart(decoded.previous, live ? Infinity : undefined);
        this.#consumer.onEntry(id, decoded.entry, live, timeOf(id) + this.#clockOffset);
      }
      this.#stream.place = id;
      this.#loaded ||= !isBefore(id, tail);
    }
    for (const { id, settle } of this.#waiters) if (this.#hasReached(id)) settle(true);
  }

  #decode(id: string, fields: Buffer[], live: boolean): Decoded | undefined {
    try {
      return decodeEntry(fields);
    } catch (err) {
      if (live) logSafely(this.#logger, 'error', { err, id }, 'An entry of the Redis stream was passed over');
      return undefined;
    }
  }

  #hasReached(id: string): boolean {
    return this.#loaded && !isBefore(this.#stream.place, id);
  }
}
