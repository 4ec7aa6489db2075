/** The two moments of one tick. Between them, the event loop has read all that was waiting. */
export interface Tick {
  readonly began: number;
  readonly now: number;
}

/**
 * One coarse timer for all connections of a listener, in place of a timer for each request.
 * The result stops it.
 */
export function startClock(interval: number, onTick: (tick: Tick) => void): () => void {
  const timer = setInterval(() => {
    const began = performance.now();
    // After a stall, timers run before sockets are read. A request that waits must not look like silence.
    setImmediate(() => onTick({ began, now: performance.now() }));
  }, interval).unref();
  return () => clearInterval(timer);
}

/**
 * Times a wait by looking at it on each tick, so that work which makes progress pays nothing. It is
 * never early, and late by at most two ticks.
 */
export class Stopwatch<Wait> {
  #wait: Wait | undefined;
  #progress = 0;
  #since = 0;

  /** For how long, at least, the same thing has been awaited while `progress` stood still. */
  elapsed(wait: Wait | undefined, progress: number, tick: Tick): number {
    if (wait !== undefined && wait === this.#wait && progress === this.#progress)
      return tick.began - this.#since;
    this.#wait = wait;
    this.#progress = progress;
    this.#since = Math.ceil(tick.now);
    return 0;
  }
}
