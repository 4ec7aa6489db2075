/** The calls to one peer that wait for its replay to reach the offset in the history at which each was made. */
export class DeferredCalls {
  /** The bytes that they will send. */
  size = 0;
  /** The milliseconds since a call last ran. The peer adds to it on each tick. */
  waited = 0;
  readonly #calls: { readonly offset: number; readonly size: number; readonly action: () => void }[] = [];
  #reached = -1;

  get empty(): boolean {
    return this.#calls.length === 0;
  }

  add(offset: number, size: number, action: () => void): void {
    this.#calls.push({ offset, size, action });
    this.size += size;
    this.release(this.#reached);
  }

  /** The peer has been sent all up to this offset. */
  release(offset: number): void {
    this.#reached = offset;
    if (this.empty) return;
    const later = this.#calls.findIndex((call) => call.offset > offset);
    for (const { size, action } of this.#calls.splice(0, later < 0 ? Infinity : later)) {
      this.size -= size;
      this.waited = 0;
      action();
    }
  }
}
