import type { Warning } from './errors.ts';
import type { Settings } from './options.ts';
import type { Usage } from './types.ts';

const NOTHING = { bytesSent: 0, bytesReceived: 0, sendTime: 0, receiveTime: 0 };

/** A shorter transfer says more about latency than about throughput. */
const MIN_MEASURED_TRANSFER = 1000;

type Thresholds = Pick<Settings, 'slowThreshold' | 'minThroughput'>;

/** Adds up what a client has moved, and warns of what was slow. */
export class UsageMeter {
  readonly #thresholds: Thresholds;
  readonly #warn: (warning: Warning) => void;
  #usage = { ...NOTHING };

  constructor(thresholds: Thresholds, warn: (warning: Warning) => void) {
    this.#thresholds = thresholds;
    this.#warn = warn;
  }

  get usage(): Usage {
    return { ...this.#usage };
  }

  clear(): void {
    this.#usage = { ...NOTHING };
  }

  sent(size: number, time: number): void {
    this.#usage.bytesSent += size;
    this.#usage.sendTime += time;
  }

  received(size: number, time: number): void {
    this.#usage.bytesReceived += size;
    this.#usage.receiveTime += time;
  }

  warnIfSlow(operation: string, time: number): void {
    const { slowThreshold } = this.#thresholds;
    if (time <= slowThreshold) return;
    const message = `${operation} took ${Math.round(time)} ms; slowThreshold is ${slowThreshold}`;
    this.#warn({ code: 'SLOW_OPERATION', message });
  }

  warnIfLowThroughput(transfer: string, size: number, time: number): void {
    const { minThroughput } = this.#thresholds;
    const rate = Math.floor((size * 1000) / time);
    if (time <= MIN_MEASURED_TRANSFER || rate >= minThroughput) return;
    const message = `${transfer} ran at ${rate} bytes a second; minThroughput is ${minThroughput}`;
    this.#warn({ code: 'LOW_THROUGHPUT', message });
  }
}
