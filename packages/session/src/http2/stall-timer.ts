import { Stopwatch, type Tick } from '@quayside/http-core/timing';
import type { Traffic } from './traffic.ts';

/** A client that answers no PING is blamed after this many timeouts. */
const MAX_TIMEOUTS = 3;

/**
 * Times a stream that stands still. What the client needs in order to move it may be queued behind other streams,
 * in the kernel or on the link, so halfway through the timeout a round trip finds out whether it has arrived.
 */
export class StallTimer {
  /** For how long the stream has stood still, as of the last tick. */
  elapsed = 0;
  readonly #traffic: Traffic;
  readonly #stopwatch = new Stopwatch<true>();
  #roundTrip: { done: boolean } | undefined;
  #caughtUp = false;

  constructor(traffic: Traffic) {
    this.#traffic = traffic;
  }

  /** Whether the timeout has passed, and the link is not the reason. */
  expired(waiting: boolean, progress: number, timeout: number, tick: Tick): boolean {
    this.elapsed = this.#stopwatch.elapsed(waiting || undefined, progress, tick);
    if (this.elapsed < timeout / 2) {
      this.#roundTrip = undefined;
    } else if (this.#roundTrip === undefined) {
      const roundTrip = { done: false };
      this.#roundTrip = roundTrip;
      this.#traffic.roundTrip(() => (roundTrip.done = true));
    }
    // The client has one more tick in which to act on what it has read.
    const caughtUp = this.#caughtUp;
    this.#caughtUp = this.#roundTrip?.done ?? false;
    return this.elapsed >= (caughtUp ? timeout : MAX_TIMEOUTS * timeout);
  }
}
