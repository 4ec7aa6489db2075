import { setTimeout as sleep } from 'node:timers/promises';

/** A wait longer than this is a hang, on any machine. */
export const HANG_TIMEOUT = 30_000;

/** For a state that announces itself by no event. `what` completes "gave up waiting until". */
export async function until(
  what: string,
  holds: () => boolean | Promise<boolean>,
  timeout = HANG_TIMEOUT,
): Promise<void> {
  const deadline = performance.now() + timeout;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`gave up waiting until ${what}`);
    await sleep(20);
  }
}

/** The milliseconds that `work` takes. */
export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
