import { setTimeout as sleep } from 'node:timers/promises';

const LONGEST_PAUSE = 1000;

/** The pauses between attempts on Redis: longer after each failure, with jitter, so that processes spread out. */
export class RetryPause {
  readonly #longest: number;
  readonly #closing = new AbortController();
  #failures = 0;

  /** Several attempts fit in `timeout`. */
  constructor(timeout: number) {
    this.#longest = Math.min(LONGEST_PAUSE, timeout / 4);
  }

  get closed(): boolean {
    return this.#closing.signal.aborted;
  }

  async wait(): Promise<void> {
    const pause = Math.min(this.#longest, 25 * 2 ** this.#failures++) * (0.5 + Math.random() / 2);
    await sleep(pause, undefined, { signal: this.#closing.signal }).catch(() => {});
  }

  reset(): void {
    this.#failures = 0;
  }

  close(): void {
    this.#closing.abort();
  }
}
