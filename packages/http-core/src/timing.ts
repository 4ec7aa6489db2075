// Deadlines, a coarse clock and batched flushing, for hosts and packages. Each is given the timers that it may use.
export { Stopwatch, type Tick, startClock } from './timing/clock.ts';
export { Deadline, withDeadline } from './timing/deadline.ts';
export { FlushQueue } from './timing/flush-queue.ts';
export type { Timers } from './timing/timers.ts';
