/** Counts what an outlet has written that has not left, and calls back those who wait for it. */
export class Backlog {
  #added = 0;
  #settled = 0;
  #waiters: { readonly mark: number; readonly callback: () => void }[] = [];

  get size(): number {
    return Math.max(this.#added - this.#settled, 0);
  }

  add(size: number): void {
    this.#added += size;
  }

  /** So many bytes have left. `Infinity` says that no more will, or need to. */
  settle(size: number): void {
    this.#settled += size;
    while (this.#waiters[0] !== undefined && this.#waiters[0].mark <= this.#settled) {
      queueMicrotask(this.#waiters[0].callback);
      this.#waiters.shift();
    }
  }

  whenFlushed(callback: () => void): void {
    if (this.size === 0) queueMicrotask(callback);
    else this.#waiters.push({ mark: this.#added, callback });
  }
}
