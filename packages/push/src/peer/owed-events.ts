/**
 * The events whose loss a peer must be told of: those stored since it joined or was last sent a gap, so that one
 * gap covers a failure of many topics. Times are by `performance.now()`.
 *
 * A log that is behind goes on to deliver older events than that. The peer is then owed all that follows them.
 */
export class OwedEvents {
  #since = performance.now();
  /** For each topic that was behind, when the first event that the peer got of it was stored. */
  #earlier: Map<string | undefined, number> | undefined;

  /** A client that comes with an id may have been away for any time. */
  noteResume(): void {
    this.#since = -Infinity;
  }

  noteGap(): void {
    this.#since = performance.now();
    this.#earlier = undefined;
  }

  noteSent(topic: string | undefined, storedAt: number): void {
    if (storedAt < this.#since && !this.#earlier?.has(topic))
      (this.#earlier ??= new Map()).set(topic, storedAt);
  }

  /** Whether an event of this topic, or with `undefined` of any, that was stored at this time is owed. */
  includes(topic: string | undefined, storedAt: number): boolean {
    if (storedAt >= this.#since) return true;
    if (topic !== undefined) return storedAt >= (this.#earlier?.get(topic) ?? Infinity);
    return [...(this.#earlier?.values() ?? [])].some((since) => storedAt >= since);
  }
}
