import cluster from 'node:cluster';
import { availableParallelism } from 'node:os';
import type { Logger } from '@quayside/http-core';
import { stderrLogger } from '@quayside/http-core/host';
import { checkOptions, is, withDefaults } from '@quayside/http-core/options';
import { WorkerSupervisor, type WorkerPool } from './workers/supervisor.ts';
import { type Service, runWorker } from './workers/worker.ts';

export type { Service, WorkerPool };

export interface WorkersOptions {
  /** By default, one for each core. */
  readonly count?: number | undefined;
  /** The wait before a dead worker is replaced. It doubles while replacements keep dying. */
  readonly restartDelay?: number | undefined;
  readonly maxRestartDelay?: number | undefined;
  /** How long a worker may take to drain before it is killed. Keep it above the server's `shutdownTimeout`. */
  readonly killTimeout?: number | undefined;
  /** How long a worker that is told to stop goes on taking the connections that wait for one. */
  readonly handOffTimeout?: number | undefined;
  readonly logger?: Logger | undefined;
}

/**
 * Runs this program again in several processes, and calls `start` in each. Dead workers are
 * replaced, and SIGTERM or SIGINT drains them all. The primary process gets the pool once every
 * worker listens; a worker gets `undefined`.
 *
 * @example
 * const pool = await workers(() => serve(app, { port: 3000 }));
 * if (pool) console.log(pool.url);
 */
export async function workers(
  start: () => Service | Promise<Service>,
  options: WorkersOptions = {},
): Promise<WorkerPool | undefined> {
  checkOptions('workers()', options, {
    count: is.integer(1, 1024),
    restartDelay: is.duration,
    maxRestartDelay: is.duration,
    killTimeout: is.duration,
    handOffTimeout: is.duration,
    logger: is.logger,
  });
  if (cluster.isWorker) {
    await runWorker(start);
    return undefined;
  }
  const defaults = {
    count: availableParallelism(),
    restartDelay: 100,
    maxRestartDelay: 10_000,
    killTimeout: 15_000,
    handOffTimeout: 1000,
    logger: stderrLogger,
  };
  const pool = new WorkerSupervisor(withDefaults(defaults, options));
  await pool.start();
  return pool;
}
