import type { Failure } from '../../errors.ts';
import type { RedisClock } from '../clock.ts';
import { backlogFull, rethrowForRead } from '../replies.ts';
import { ScriptQueue } from '../script-queue.ts';
import type { Topology } from '../topology.ts';
import { type LogRecord, splitRecords } from './record-format.ts';
import { type LogLimits, appendScript, readScript } from './scripts.ts';

export interface LogStoreSettings extends LogLimits {
  readonly storeTimeout: number;
  readonly maxPendingSize: number;
}

/**
 * Where a read begins: after a stamp that Redis gave this hub (`seen`), after one that a client `claimed`,
 * or at a `time` by `performance.now()`.
 */
export type ReadMode = 'seen' | 'claimed' | 'time';

export interface LogPage {
  /** The stamp that `records` follow. */
  readonly from: number;
  readonly tail: number;
  /** Present if records are missing before `from`: the latest time at which they can have been stored. */
  readonly lostUntil: number | undefined;
  readonly records: readonly LogRecord[];
  readonly clock: RedisClock;
}

const PAGE_SIZE = 128 * 1024;
/** About what a call holds in memory beside its body. */
const OVERHEAD = 256;
/** The latest writes are remembered for up to twice this many logs. */
const REMEMBERED_LOGS = 5000;

/** Appends to the logs in Redis, and reads them. */
export class LogStore {
  readonly #appends: ScriptQueue;
  readonly #reads: ScriptQueue;
  readonly #maxPendingSize: number;
  #full: Failure | undefined;
  #written = new Map<string, number>();
  #writtenBefore = new Map<string, number>();
  /** The appends since `settled()` was last called. */
  #pending: { count: number; onSettled?: () => void } = { count: 0 };
  #settled: Promise<unknown> = Promise.resolve();

  constructor(topology: Topology, settings: LogStoreSettings) {
    this.#appends = new ScriptQueue(topology, appendScript(settings), settings.storeTimeout);
    this.#reads = new ScriptQueue(topology, readScript(settings), settings.storeTimeout);
    this.#maxPendingSize = settings.maxPendingSize;
  }

  /** Gives the stamp of the record once it is stored. */
  append(key: string, body: string | Buffer): Promise<number> {
    if (this.#appends.size > this.#maxPendingSize) {
      return Promise.reject((this.#full ??= backlogFull(this.#maxPendingSize)));
    }
    if (this.#appends.size === 0) this.#full = undefined;
    const pending = this.#pending;
    pending.count++;
    return new Promise((resolve, reject) => {
      this.#appends.add({
        key,
        size: OVERHEAD + Buffer.byteLength(body),
        args: () => [body, String(this.lastWritten(key) ?? 0)],
        resolve: (result) => {
          const stamp = Number(String(result));
          if (stamp > 0) this.#remember(key, stamp);
          resolve(stamp);
          if (--pending.count === 0) pending.onSettled?.();
        },
        reject(error) {
          reject(error);
          if (--pending.count === 0) pending.onSettled?.();
        },
      });
    });
  }

  /** Resolves once the appends so far have been stored, or have failed. */
  settled(): Promise<unknown> {
    const pending = this.#pending;
    if (pending.count === 0) return this.#settled;
    this.#pending = { count: 0 };
    const latest = new Promise<void>((resolve) => (pending.onSettled = resolve));
    return (this.#settled = this.#settled.then(() => latest));
  }

  /** With a `size` of 0 it gives no records. It may give fewer than there are, or none when many reads share a reply. */
  read(key: string, mode: ReadMode, start: number, size = PAGE_SIZE): Promise<LogPage> {
    return new Promise<LogPage>((resolve, reject) => {
      this.#reads.add({
        key,
        size: key.length,
        args: (clock) => [mode, String(mode === 'time' ? clock.toRedis(start) : start), String(size)],
        resolve: (result, clock) => resolve(toPage(result as Buffer[], clock)),
        reject,
      });
    }).catch(rethrowForRead);
  }

  /** The stamp of this hub's latest record in a log, if that is recent. */
  lastWritten(key: string): number | undefined {
    return this.#written.get(key) ?? this.#writtenBefore.get(key);
  }

  /** The stamps of this hub's latest records, by key. */
  latestWrites(): Map<string, number> {
    return new Map([...this.#writtenBefore, ...this.#written]);
  }

  #remember(key: string, stamp: number): void {
    if (this.#written.set(key, stamp).size < REMEMBERED_LOGS) return;
    this.#writtenBefore = this.#written;
    this.#written = new Map();
  }
}

function toPage(reply: Buffer[], clock: RedisClock): LogPage {
  const [from = 0, tail = 0, lost = 0] = reply.slice(0, 3).map((digits) => Number(String(digits)));
  const lostUntil = lost === 0 ? undefined : Math.min(clock.toLocal(lost), performance.now());
  return { from, tail, lostUntil, records: reply.slice(3).flatMap(splitRecords), clock };
}
