/** Counts the bytes that an outlet has written and that are not flushed yet, and calls back when they are. */
export class WriteBacklog {
  #added = 0;
  #settled = 0;
  #waiters: { readonly mark: number; readonly callback: () => void }[] = [];

  get size(): number {
    return Math.max(this.#added - this.#settled, 0);
  }

  add(size: number): void {
    this.#added += size;
  }

  /** Records that `size` bytes were flushed. `Infinity` releases every waiter: the reply is complete, or the client has gone. */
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
