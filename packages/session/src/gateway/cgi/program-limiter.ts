import type { HttpRequest } from '@quayside/http-core';
import { Deadline } from '@quayside/http-core/timing';
import { onAbandoned } from '../on-abandoned.ts';
import { abandoned, gatewayError } from '../errors.ts';

/** Bounds how many programs run at once. Further requests wait their turn, in order. */
export class ProgramLimiter {
  readonly #queueTimeout: number;
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(count: number, queueTimeout: number) {
    this.#free = count;
    this.#queueTimeout = queueTimeout;
  }

  /** Once this has resolved, the caller must call `release()` once. */
  acquire(request: HttpRequest): Promise<void> {
    if (this.#free > 0) {
      this.#free--;
      return Promise.resolve();
    }
    return new Promise((resolve, reject) => {
      const admit = (): void => {
        deadline.cancel();
        resolve();
      };
      const deadline = new Deadline(globalThis, this.#queueTimeout, () => {
        this.#waiting.delete(admit);
        reject(gatewayError('TOO_MANY_PROGRAMS', undefined, { 'Retry-After': 1 }));
      });
      this.#waiting.add(admit);
      onAbandoned(request, () => {
        deadline.cancel();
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
