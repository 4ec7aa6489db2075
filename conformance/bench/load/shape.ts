import type { Call } from './call.ts';
import type { WorkDone } from './metered.ts';

export interface LoadShape {
  readonly connections: number;
  /** Requests in flight on each connection. */
  readonly pipelining: number;
  readonly keepAlive: boolean;
}

/** Repeats a call for some seconds, and throws if any reply was wrong or any connection failed. */
export type LoadGenerator = (url: URL, call: Call, shape: LoadShape, seconds: number) => Promise<WorkDone>;
