import type { Timers } from './timers.ts';

const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * Calls back when `timeout` milliseconds have passed, and never for `Infinity`. After the event loop was blocked,
 * Node runs timers before it reads sockets. A deadline lets them be read first, so an answer that came in time counts.
 *
 * @example
 * const deadline = new Deadline(globalThis, 5000, () => socket.destroy());
 * socket.on('data', () => deadline.refresh()).on('close', () => deadline.cancel());
 */
export class Deadline {
  readonly #timers: Timers;
  #timer: NodeJS.Timeout | undefined;
  #passed = false;

  constructor(timers: Timers, timeout: number, onExpiry: () => void) {
    this.#timers = timers;
    if (timeout === Infinity) return;
    this.#timer = timers.setTimeout(
      () => {
        this.#passed = true;
        timers.setImmediate(() => this.#passed && onExpiry());
      },
      Math.min(timeout, LONGEST_TIMER),
    );
  }

  /** Starts the wait afresh, also after it has expired, but not once it is cancelled. */
  refresh(): void {
    this.#passed = false;
    this.#timer?.refresh();
  }

  cancel(): void {
    this.#passed = false;
    this.#timers.clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** Lets the process end before the deadline. */
  unref(): this {
    this.#timer?.unref();
    return this;
  }
}

/** Settles as `pending` does, or rejects with the result of `error` once `timeout` has passed. */
export function withDeadline<Value>(
  timers: Timers,
  timeout: number,
  pending: Promise<Value>,
  error: () => unknown,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const deadline = new Deadline(timers, timeout, () => reject(error()));
    void pending.then(resolve, reject).then(() => deadline.cancel());
  });
}
