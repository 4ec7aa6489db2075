import type { HttpRequest } from '@quayside/http-core';
import { abandoned, gatewayError } from '../errors.ts';
import { startTimer } from '../timeouts.ts';

/** Bounds how many programs run at once. Further requests wait their turn, in order. */
export class Slots {
  readonly #queueTimeout: number;
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(count: number, queueTimeout: number) {
    this.#free = count;
    this.#queueTimeout = queueTimeout;
  }

  /** Once this has resolved, the caller owes one `release()`. */
  take(request: HttpRequest): Promise<void> {
    if (this.#free > 0) {
      this.#free--;
      return Promise.resolve();
    }
    return new Promise((resolve, reject) => {
      const admit = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const timer = startTimer(this.#queueTimeout, () => {
        this.#waiting.delete(admit);
        reject(gatewayError('TOO_MANY_PROGRAMS', undefined, { 'Retry-After': 1 }));
      });
      this.#waiting.add(admit);
      request.onDone(() => {
        clearTimeout(timer);
        if (this.#waiting.delete(admit)) reject(abandoned());
      });
    });
  }

  release(): void {
    const [next] = this.#waiting;
    if (next === undefined) {
      this.#free++;
      return;
    }
    this.#waiting.delete(next);
    next();
  }
}
