import type { Sink } from '@quayside/http-core';
import { FlushQueue } from '@quayside/http-core/timing';
import { type Failure, failure } from '../errors.ts';
import type { Batch } from './batch.ts';

export interface OutboxLimits {
  readonly maxQueueSize: number;
  readonly sendTimeout: number;
}

export interface OutboxOwner {
  /** The client does not keep up. The owner must cut it off. */
  dropAsSlow(error: Failure): void;
}

/** A sender that is able to wait does so once this many bytes are queued. */
const HIGH_WATER_MARK = 64 * 1024;

const flushQueue = new FlushQueue(globalThis);

/** What is on its way to one peer. All outboxes are written once per turn of the event loop, together. */
export class Outbox {
  /** All the bytes that have been written to the sink. */
  written = 0;
  readonly #sink: Sink;
  readonly #limits: OutboxLimits;
  readonly #owner: OutboxOwner;
  #batch: Batch | undefined;
  #flushed: { readonly promise: Promise<boolean>; readonly resolve: (sent: boolean) => void } | undefined;
  /** The largest piece since the sink was last empty. It is not counted, so that any one message fits. */
  #largest = 0;
  /** The time since a tick found unsent bytes in the sink. It is -1 again once those bytes have left. */
  #stalled = -1;
  /** While corked, the owner is about to flush, so no flush is scheduled. */
  #corked = false;

  constructor(sink: Sink, limits: OutboxLimits, owner: OutboxOwner) {
    this.#sink = sink;
    this.#limits = limits;
    this.#owner = owner;
  }

  get size(): number {
    return (this.#batch?.size ?? 0) + this.#sink.waiting;
  }

  /** Whether the sink still holds bytes from earlier flushes. */
  get blocked(): boolean {
    return this.#sink.waiting > 0;
  }

  /** Whether a sender that is able to wait should wait for `flushed()`. */
  get needsDrain(): boolean {
    return this.size >= Math.min(HIGH_WATER_MARK, this.#limits.maxQueueSize / 2);
  }

  /** `single` is a batch of one piece. */
  add(single: Batch): void {
    if (this.#batch === undefined) {
      this.#schedule();
      this.#batch = single;
    } else {
      this.#batch = this.#batch.plus(single);
    }
  }

  /** Resolves to true once all that was added is sent, or to false if the peer leaves first. One promise serves a turn. */
  flushed(): Promise<boolean> {
    if (this.#flushed === undefined) {
      if (this.#batch === undefined) this.#schedule();
      let resolve: (sent: boolean) => void;
      const promise = new Promise<boolean>((settle) => (resolve = settle));
      this.#flushed = { promise, resolve: resolve! };
    }
    return this.#flushed.promise;
  }

  /** Whether this is what `flushed()` gives in this turn. */
  isFlushPromise(value: unknown): boolean {
    return this.#flushed !== undefined && value === this.#flushed.promise;
  }

  /** Schedules no flush until `uncork()`, which must follow in the same synchronous step. */
  cork(): void {
    this.#corked = this.#batch === undefined && this.#flushed === undefined;
  }

  /** Writes what was added since `cork()`: at once if it is little, and otherwise with the turn's other writes. */
  uncork(): void {
    if (!this.#corked) return;
    this.#corked = false;
    if (this.#batch === undefined && this.#flushed === undefined) return;
    if (this.needsDrain) flushQueue.add(this);
    else this.flush();
  }

  flush(): void {
    const sink = this.#sink;
    const batch = this.#batch;
    const flushed = this.#flushed;
    this.#batch = this.#flushed = undefined;
    // Only what earlier turns have left counts, as a client has had no chance to take this batch.
    if (batch !== undefined && !sink.closed && this.#enforceQueueLimit(sink.waiting)) {
      this.#largest = Math.max(this.#largest, batch.largest);
      this.written += batch.size;
      for (const chunk of batch.chunks) sink.write(chunk);
    }
    if (flushed === undefined) return;
    if (sink.closed) flushed.resolve(false);
    else if (sink.waiting === 0) flushed.resolve(true);
    else sink.whenFlushed(() => queueMicrotask(() => flushed.resolve(!sink.closed)));
  }

  tick(elapsed: number): void {
    const { waiting } = this.#sink;
    if (waiting === 0) return;
    if (this.#stalled < 0) {
      this.#stalled = 0;
      this.#sink.whenFlushed(() => (this.#stalled = -1));
    } else if (this.#enforceQueueLimit(waiting) && (this.#stalled += elapsed) >= this.#limits.sendTimeout) {
      this.#owner.dropAsSlow(timedOut(this.#limits));
    }
  }

  #enforceQueueLimit(waiting: number): boolean {
    if (waiting === 0) this.#largest = 0;
    if (waiting - this.#largest <= this.#limits.maxQueueSize) return true;
    this.#owner.dropAsSlow(queueFull(this.#limits));
    return false;
  }

  #schedule(): void {
    if (this.#flushed === undefined && !this.#corked) flushQueue.add(this);
  }
}

export function queueFull({ maxQueueSize }: OutboxLimits): Failure {
  return failure('QUEUE_FULL', `More than ${maxQueueSize} bytes are queued for the peer`);
}

export function timedOut({ sendTimeout }: OutboxLimits): Failure {
  return failure('SEND_TIMEOUT', `What was sent to the peer has waited for ${sendTimeout} ms`);
}
