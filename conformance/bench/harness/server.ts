/** Bytes. */
export interface Memory {
  readonly resident: number;
  readonly heap: number;
  readonly peak: number;
}

/** A server that listens on loopback, in a process of its own. */
export interface Server {
  readonly url: URL;
  /** When its process was started, by `performance.now()`. */
  readonly startedAt: number;
  /** User plus system time so far, over all its threads. */
  cpuSeconds(): Promise<number>;
  /** After a full garbage collection, unless `collect` is `false`. */
  memory(options?: { readonly collect?: boolean }): Promise<Memory>;
  stop(): Promise<void>;
}

/** A peer that is not installed. It is left out, where any other error is a failure. */
export class Unavailable extends Error {}
