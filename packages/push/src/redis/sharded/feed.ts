import type { RedisClock } from '../clock.ts';
import type { LogPage, LogStore } from './log-store.ts';
import { formatPart, tagOf } from './position.ts';
import type { LogRecord } from './record-format.ts';
import type { Subscriptions } from './subscriptions.ts';

/** What all the feeds of a hub share. */
export interface FeedOwner {
  readonly store: LogStore;
  readonly subscriptions: Subscriptions;
  onRecord(feed: Feed, record: LogRecord): void;
  /** The feed has skipped records, of which none was stored after `until`, by `performance.now()`. */
  onLoss(feed: Feed, until: number): void;
  /** Resolves when it is time to try again. */
  onFailure(error: unknown): Promise<void>;
  onSuccess(): void;
  onClose(feed: Feed): void;
}

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
}

const BUFFER_SIZE = 1024 * 1024;
/** About what a record holds in memory beside its body. */
const OVERHEAD = 256;

/**
 * Follows one log, and hands over each record once and in order, or says that it cannot.
 *
 * A notification is only a hint. It is taken if it follows the head, and any other leads to a read. While a
 * read is on its way, notifications are buffered, and the two are merged by the chain of stamps.
 */
export class Feed {
  readonly key: string;
  /** Absent for the log of `sendAll`, and for the hub's inbox. */
  readonly topic: string | undefined;
  /** The stamp of the last record that was handed over. Absent until Redis has first answered. */
  head: number | undefined;
  /** Whether a notification has been taken since the owner last reset this. */
  heard = false;
  readonly #owner: FeedOwner;
  readonly #since = performance.now();
  /** That of the node which answered last. */
  #clock: RedisClock | undefined;
  #tag: string | undefined;
  #part: string | undefined;
  #state: 'idle' | 'reading' | 'closed' = 'idle';
  #unwanted = false;
  /** Whether another read must follow the one that is on its way. */
  #stale = false;
  #waiters: Waiter[] | undefined;
  /** Recent records by the stamp before them, kept only while the feed or a peer is catching up. */
  #buffer: Map<number, LogRecord> | undefined;
  #buffered = 0;
  #holders = 0;

  constructor(owner: FeedOwner, key: string, topic?: string) {
    this.#owner = owner;
    this.key = key;
    this.topic = topic;
  }

  get tag(): string {
    return (this.#tag ??= tagOf(this.key));
  }

  /** The head, as a part of an id. Until it is known the stamp is 0, which no log has, so it resumes with a gap. */
  get part(): string {
    return (this.#part ??= formatPart(this.tag, this.head ?? 0));
  }

  /** The time of a stamp by `performance.now()`, or `Infinity` until Redis has first answered. */
  timeOf(stamp: number): number {
    return this.#clock?.toLocal(stamp) ?? Infinity;
  }

  onNotification(records: readonly LogRecord[]): void {
    for (const record of records) {
      if (record.previous === this.head) {
        this.heard = true;
        this.#take(record);
      } else if (this.head === undefined || record.stamp > this.head) {
        this.check();
      }
      if (this.#holders > 0) this.#keep(record);
    }
  }

  /** Subscribes if need be, and reads what has been missed. It goes on trying until it has. */
  check(): void {
    this.#stale = true;
    if (this.#state === 'idle') void this.#run();
  }

  /** Resolves once all that is stored now has been handed over, and rejects if Redis cannot be reached. */
  sync(): Promise<void> {
    if (this.#state === 'closed') return Promise.resolve();
    return new Promise((resolve, reject) => {
      (this.#waiters ??= []).push({ resolve, reject });
      this.check();
    });
  }

  /** Has recent records buffered, until `release()`. */
  hold(): void {
    this.#holders++;
  }

  release(): void {
    if (--this.#holders === 0) this.#clearBuffer();
  }

  bufferedAfter(stamp: number): LogRecord | undefined {
    return this.#buffer?.get(stamp);
  }

  close(): void {
    this.#unwanted = true;
    if (this.#state === 'idle') this.#finish();
  }

  async #run(): Promise<void> {
    this.#state = 'reading';
    this.hold();
    while (this.#stale && !this.#unwanted) {
      const waiters = this.#waiters ?? [];
      this.#waiters = undefined;
      try {
        await this.#readToTail();
        if (!this.#unwanted) this.#owner.onSuccess();
        for (const waiter of waiters) waiter.resolve();
      } catch (error) {
        for (const waiter of [...waiters, ...this.#takeWaiters()]) waiter.reject(error);
        this.#stale = true;
        if (!this.#unwanted) await this.#owner.onFailure(error);
      }
    }
    this.release();
    this.#state = 'idle';
    if (this.#unwanted) this.#finish();
  }

  async #readToTail(): Promise<void> {
    const { store, subscriptions } = this.#owner;
    this.#stale = false;
    if (!subscriptions.has(this.key)) await subscriptions.add(this.key);
    // The first read goes back to when the feed was made, so nothing is lost while it subscribes.
    for (let tail: number | undefined; !this.#unwanted;) {
      const asked = this.head;
      const page = await store.read(this.key, asked === undefined ? 'time' : 'seen', asked ?? this.#since);
      if (this.#unwanted) return;
      this.#merge(page, asked);
      tail = page.lostUntil === undefined ? Math.min(tail ?? Infinity, page.tail) : page.tail;
      if (this.head! >= tail) return;
    }
  }

  #merge(page: LogPage, asked: number | undefined): void {
    this.#clock = page.clock;
    if (asked !== undefined) this.#takeBuffered();
    if (this.head === asked) {
      this.#moveTo(page.from);
      if (page.lostUntil !== undefined) this.#owner.onLoss(this, page.lostUntil);
    } else if (page.lostUntil !== undefined) {
      this.#stale = true;
    }
    for (const record of page.records) if (record.previous === this.head) this.#take(record);
    this.#takeBuffered();
  }

  #takeBuffered(): void {
    for (let record; (record = this.bufferedAfter(this.head!)) !== undefined;) this.#take(record);
  }

  #take(record: LogRecord): void {
    this.#moveTo(record.stamp);
    if (!this.#unwanted) this.#owner.onRecord(this, record);
  }

  #moveTo(stamp: number): void {
    this.head = stamp;
    this.#part = undefined;
  }

  #keep(record: LogRecord): void {
    const buffer = (this.#buffer ??= new Map<number, LogRecord>()).set(record.previous, record);
    this.#buffered += OVERHEAD + record.body.length;
    if (this.#buffered <= BUFFER_SIZE) return;
    for (const [stamp, { body }] of buffer) {
      if (this.#buffered <= BUFFER_SIZE / 2 || buffer.size === 1) return;
      buffer.delete(stamp);
      this.#buffered -= OVERHEAD + body.length;
    }
  }

  #clearBuffer(): void {
    this.#buffer = undefined;
    this.#buffered = 0;
  }

  #takeWaiters(): Waiter[] {
    return this.#waiters?.splice(0) ?? [];
  }

  #finish(): void {
    this.#state = 'closed';
    for (const waiter of this.#takeWaiters()) waiter.resolve();
    this.#owner.onClose(this);
  }
}
