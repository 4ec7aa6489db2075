import type { Logger } from '@quayside/http-core';
import type { Follower } from '../hub/backplane.ts';
import { type Decoded, decodeEntry } from './entry-format.ts';
import { BEGINNING, type RedisStream, type StoredEntry, isBefore, timeOf } from './stream.ts';

/** Follows the stream from its first entry, through any failure, and says so when it has missed some. */
export class Reader {
  readonly #stream: RedisStream;
  readonly #follower: Follower;
  readonly #logger: Logger;
  readonly #born = performance.now();
  readonly #waiters = new Set<{ readonly id: string; readonly settle: (reached: boolean) => void }>();
  /** What the first connection found: the tail, and the time at which the hub was made, by Redis's clock. */
  #past: { readonly tail: string; readonly until: number } | undefined;
  #last = BEGINNING;
  #loaded = false;
  #link: 'new' | 'up' | 'down' = 'new';

  constructor(stream: RedisStream, follower: Follower, logger: Logger) {
    this.#stream = stream;
    this.#follower = follower;
    this.#logger = logger;
    void this.#run();
  }

  get loaded(): boolean {
    return this.#loaded;
  }

  get connected(): boolean {
    return this.#link === 'up';
  }

  /** Whether the follower is given the entry with this id within the time. */
  async reach(id: string, timeout: number): Promise<boolean> {
    if (this.#hasReached(id)) return true;
    if (this.#stream.connection.closed) return false;
    return new Promise((resolve) => {
      const settle = (reached: boolean): void => {
        clearTimeout(timer);
        this.#waiters.delete(waiter);
        resolve(reached);
      };
      const timer = setTimeout(settle, timeout, false);
      const waiter = { id, settle };
      this.#waiters.add(waiter);
    });
  }

  close(): void {
    this.#stream.connection.close();
    for (const { settle } of this.#waiters) settle(false);
  }

  async #run(): Promise<void> {
    const { connection } = this.#stream;
    while (!connection.closed) {
      try {
        await connection.connect();
        await this.#checkTail();
        if (this.#link === 'down') this.#logger.info({}, 'Redis can be reached again');
        this.#link = 'up';
        // Silence may also mean that the stream has been replaced, so it leads back to the check.
        for (let entries; (entries = await this.#stream.readAfter(this.#last)).length > 0;)
          this.#handOver(entries);
      } catch (err) {
        if (connection.closed) return;
        if (this.#link !== 'down')
          this.#logger.warn({ err }, 'Redis cannot be reached; the hub keeps trying');
        this.#link = 'down';
        await connection.backOff();
      }
    }
  }

  async #checkTail(): Promise<void> {
    const { tail, now } = await this.#stream.append([]);
    this.#past ??= { tail, until: Math.floor(now - (performance.now() - this.#born)) };
    if (!isBefore(tail, this.#last)) return;
    // The ids have gone back, as after a failover to a replica that lagged and whose clock is behind.
    this.#last = tail;
    this.#loaded = true;
    this.#follower.restart(tail, true);
  }

  #handOver(entries: readonly StoredEntry[]): void {
    for (const { id, fields } of entries) {
      const { tail = id, until = 0 } = this.#past ?? {};
      const live = this.#loaded || isBefore(tail, id) || timeOf(id) >= until;
      const decoded = this.#decode(id, fields, live);
      if (decoded === undefined) {
        this.#follower.restart(id, live);
      } else if (decoded.previous === '') {
        this.#follower.restart(id, live && this.#last !== BEGINNING);
      } else {
        if (decoded.previous !== this.#last) this.#follower.restart(decoded.previous, live);
        this.#follower.take(id, decoded.entry, live);
      }
      this.#last = id;
      this.#loaded ||= !isBefore(id, tail);
    }
    for (const { id, settle } of this.#waiters) if (this.#hasReached(id)) settle(true);
  }

  #decode(id: string, fields: Buffer[], live: boolean): Decoded | undefined {
    try {
      return decodeEntry(fields);
    } catch (err) {
      if (live) this.#logger.error({ err, id }, 'An entry of the Redis stream was passed over');
      return undefined;
    }
  }

  #hasReached(id: string): boolean {
    return this.#loaded && !isBefore(this.#last, id);
  }
}
