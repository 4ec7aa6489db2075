import type { Sink } from '@quayside/http-core';
import { type Failure, failure } from '../errors.ts';
import type { Batch } from './batch.ts';

export interface OutboxLimits {
  readonly maxQueueSize: number;
  readonly sendTimeout: number;
}

export interface OutboxOwner {
  /** The client does not keep up. The owner must cut it off. */
  tooSlow(error: Failure): void;
}

/** Whoever can wait, waits once this many bytes are queued. */
const HIGH_WATER_MARK = 64 * 1024;

let due: Outbox[] = [];

function flushAll(): void {
  const outboxes = due;
  due = [];
  for (const outbox of outboxes) outbox.flush();
}

/** What is on its way to one peer. All outboxes are written once per turn of the event loop, together. */
export class Outbox {
  readonly #sink: Sink;
  readonly #limits: OutboxLimits;
  readonly #owner: OutboxOwner;
  #batch: Batch | undefined;
  #flushed: { readonly promise: Promise<boolean>; readonly resolve: (sent: boolean) => void } | undefined;
  /** The largest piece since the sink was last empty. It is not counted, so that any one message fits. */
  #largest = 0;
  /** How long the bytes that a tick found waiting have waited since, or -1 when none are watched. */
  #stalled = -1;

  constructor(sink: Sink, limits: OutboxLimits, owner: OutboxOwner) {
    this.#sink = sink;
    this.#limits = limits;
    this.#owner = owner;
  }

  get size(): number {
    return (this.#batch?.size ?? 0) + this.#sink.waiting;
  }

  /** Whether a sender that is able to wait should wait for `flushed()`. */
  get crowded(): boolean {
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

  /** Whether all that has been added so far left before the peer did. One turn's callers share the promise. */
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
  promised(value: unknown): boolean {
    return this.#flushed !== undefined && value === this.#flushed.promise;
  }

  flush(): void {
    const sink = this.#sink;
    const batch = this.#batch;
    const flushed = this.#flushed;
    this.#batch = this.#flushed = undefined;
    // Only what earlier turns have left counts, as a client has had no chance to take this batch.
    if (batch !== undefined && !sink.closed && this.#fits(sink.waiting)) {
      this.#largest = Math.max(this.#largest, batch.largest);
      for (const chunk of batch.chunks) sink.write(chunk);
    }
    if (flushed === undefined) return;
    if (sink.closed) flushed.resolve(false);
    else sink.whenFlushed(() => queueMicrotask(() => flushed.resolve(!sink.closed)));
  }

  tick(elapsed: number): void {
    const { waiting } = this.#sink;
    if (waiting === 0) return;
    if (this.#stalled < 0) {
      this.#stalled = 0;
      this.#sink.whenFlushed(() => (this.#stalled = -1));
    } else if (this.#fits(waiting) && (this.#stalled += elapsed) >= this.#limits.sendTimeout) {
      this.#owner.tooSlow(timedOut(this.#limits));
    }
  }

  #fits(waiting: number): boolean {
    if (waiting === 0) this.#largest = 0;
    if (waiting - this.#largest <= this.#limits.maxQueueSize) return true;
    this.#owner.tooSlow(queueFull(this.#limits));
    return false;
  }

  #schedule(): void {
    if (this.#flushed === undefined && due.push(this) === 1) setImmediate(flushAll);
  }
}

export function queueFull({ maxQueueSize }: OutboxLimits): Failure {
  return failure('QUEUE_FULL', `More than ${maxQueueSize} bytes are queued for the peer`);
}

export function timedOut({ sendTimeout }: OutboxLimits): Failure {
  return failure('SEND_TIMEOUT', `What was sent to the peer has waited for ${sendTimeout} ms`);
}
