/**
 * Converts between the clock of one Redis, in microseconds, and `performance.now()`. It errs by the time
 * that the quickest reply took to come, and always so that Redis's clock seems behind.
 */
export class RedisClock {
  #offset = -Infinity;

  get known(): boolean {
    return this.#offset !== -Infinity;
  }

  /** Takes the time from a reply that has just come, to a command that was sent at `sentAt`. */
  observe(time: number, sentAt: number): void {
    const least = time - performance.now() * 1000;
    const most = time - sentAt * 1000;
    if (this.#offset < least || this.#offset > most) this.#offset = least;
  }

  toRedis(local: number): number {
    return Math.floor(local * 1000 + this.#offset);
  }

  toLocal(time: number): number {
    return (time - this.#offset) / 1000;
  }
}
