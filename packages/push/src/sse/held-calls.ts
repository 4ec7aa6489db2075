/** The calls to one peer that wait for its replay to reach the place in the history at which each was made. */
export class HeldCalls {
  /** The bytes that they will send. */
  size = 0;
  /** How long it is since one last ran, for the peer to count. */
  waited = 0;
  readonly #calls: { readonly place: number; readonly size: number; readonly action: () => void }[] = [];
  #reached = -1;

  get empty(): boolean {
    return this.#calls.length === 0;
  }

  add(place: number, size: number, action: () => void): void {
    this.#calls.push({ place, size, action });
    this.size += size;
    this.release(this.#reached);
  }

  /** The peer has been sent all up to this place. */
  release(place: number): void {
    this.#reached = place;
    if (this.empty) return;
    const later = this.#calls.findIndex((call) => call.place > place);
    for (const { size, action } of this.#calls.splice(0, later < 0 ? Infinity : later)) {
      this.size -= size;
      this.waited = 0;
      action();
    }
  }
}
