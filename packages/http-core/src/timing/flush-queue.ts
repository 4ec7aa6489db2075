import { AsyncContext } from '../model/async-context.ts';
import type { Timers } from './timers.ts';

/**
 * Flushes writers together, once in a turn of the event loop, with one `setImmediate` for all of them. They are
 * flushed in the async context in which the queue was made, and not in that of whichever came first.
 */
export class FlushQueue {
  readonly #context = new AsyncContext();
  readonly #schedule: () => void;
  #due: { flush(): void }[] = [];

  constructor(timers: Timers) {
    const flushAll = (): void => {
      const writers = this.#due;
      this.#due = [];
      for (const writer of writers) {
        try {
          writer.flush();
        } catch (error) {
          // It stays an uncaught exception, but in a process that survives it, the other writers are not stranded.
          queueMicrotask(() => {
            throw error;
          });
        }
      }
    };
    this.#schedule = () => void timers.setImmediate(flushAll);
  }

  /** A writer that is added during a flush waits for the next turn. */
  add(writer: { flush(): void }): void {
    if (this.#due.push(writer) === 1) this.#context.run(this.#schedule);
  }
}
