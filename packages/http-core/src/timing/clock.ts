import type { Timers } from './timers.ts';

/** The two moments of one tick. Between them, the event loop has read all that was waiting. */
export interface Tick {
  readonly began: number;
  readonly now: number;
}

/**
 * One coarse timer for many connections, in place of a timer for each. It does not keep the process alive.
 * The result stops it.
 */
export function startClock(timers: Timers, interval: number, onTick: (tick: Tick) => void): () => void {
  const timer = timers
    .setInterval(() => {
      const began = performance.now();
      // After a stall, timers run before sockets are read. A request that waits must not look like silence.
      timers.setImmediate(() => onTick({ began, now: performance.now() }));
    }, interval)
    .unref();
  return () => timers.clearInterval(timer);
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
