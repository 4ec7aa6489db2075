import cluster, { type Worker } from 'node:cluster';
import { relative } from 'node:path';
import type { Logger } from '@quayside/http-core';
import { logSafely } from '@quayside/http-core/host';
import { Deadline } from '@quayside/http-core/timing';
import { answerCalls, workerEnvironment } from '../cluster/calls.ts';
import { removeStaleSocket } from '../cluster/stale-socket.ts';
import { ticketSecret } from '../cluster/ticket-secret.ts';
import { setupError } from '../setup-errors.ts';
import { HandOffTracker } from './hand-offs.ts';
import { DRAIN, type WorkerReport, STOP_SIGNALS } from './worker.ts';

export interface WorkerPool {
  /** The URL that the workers share, if what `start` returns has one. */
  readonly url: string | undefined;
  /** The process ids of the workers that are alive. */
  readonly pids: readonly number[];
  /** Drains every worker, and resolves when all have exited. */
  close(): Promise<void>;
}

interface SupervisorSettings {
  readonly count: number;
  readonly restartDelay: number;
  readonly maxRestartDelay: number;
  readonly killTimeout: number;
  readonly handOffTimeout: number;
  readonly logger: Logger;
}

/** The primary process's side: it keeps `count` workers alive. */
export class WorkerSupervisor implements WorkerPool {
  url: string | undefined;
  readonly #settings: SupervisorSettings;
  /** Each live worker, with the promise of its exit. */
  readonly #workers = new Map<Worker, Promise<unknown>>();
  readonly #restarts = new Set<NodeJS.Timeout>();
  readonly #handOffs = new HandOffTracker();
  readonly #onSignal = (): void => void this.close();
  #state: 'starting' | 'running' | 'closing' = 'starting';

  constructor(settings: SupervisorSettings) {
    this.#settings = settings;
  }

  get pids(): number[] {
    return [...this.#workers.keys()].flatMap(({ process }) => process.pid ?? []);
  }

  /** A program that cannot start once will not start later, so here a failure is final. */
  async start(): Promise<void> {
    for (const signal of STOP_SIGNALS) process.on(signal, this.#onSignal);
    const { count, restartDelay } = this.#settings;
    const failure = await new Promise<string | undefined>((resolve) => {
      let ready = 0;
      const onOutcome = (outcome: string | undefined): void => {
        if (outcome !== undefined || ++ready === count) resolve(outcome);
      };
      for (let index = 0; index < count; index++) this.#fork(restartDelay, onOutcome);
    });
    if (this.#state === 'closing') return;
    this.#state = 'running';
    if (failure === undefined) return;
    await this.close();
    throw setupError('WORKER_FAILED', `A worker could not start: ${failure}`);
  }

  async close(): Promise<void> {
    this.#state = 'closing';
    for (const timer of this.#restarts) clearTimeout(timer);
    for (const worker of this.#workers.keys()) drain(worker);
    const deadline = new Deadline(globalThis, this.#settings.killTimeout, () => {
      for (const worker of this.#workers.keys()) worker.process.kill('SIGKILL');
    });
    await Promise.all(this.#workers.values());
    deadline.cancel();
    for (const signal of STOP_SIGNALS) process.off(signal, this.#onSignal);
  }

  #fork(delay: number, onOutcome?: (failure: string | undefined) => void): void {
    const worker = cluster.fork(workerEnvironment());
    this.#handOffs.watch(worker.process);
    answerCalls(worker, {
      removeStaleSocket: (path) => removeStaleSocket(shortest(path)),
      ticketSecret: async (lifetime) => ticketSecret(lifetime),
      finishHandOffs: () => this.#handOffs.finish(worker.process, this.#settings.handOffTimeout),
    });
    const startedAt = performance.now();
    let failure: string | undefined;
    worker.on('error', (error: Error) => (failure ??= error.message));
    worker.on('message', (message: Partial<WorkerReport> | null) => {
      const report = message?.quayside;
      if (report === undefined) return;
      if ('failure' in report) {
        failure = report.failure;
        return;
      }
      // With port 0, the port is a new one if all workers were dead at once.
      this.url = report.url ?? this.url;
      onOutcome?.(undefined);
      // A worker that was still starting when the pool began to close has missed the first drain message.
      if (this.#state === 'closing') drain(worker);
    });
    // Unlike 'exit', 'close' also comes when the process could not be made.
    const exited = new Promise((resolve) => {
      worker.process.once('close', (code, signal) => {
        this.#workers.delete(worker);
        const cause = failure ?? `it ended with ${signal ?? `code ${code}`}`;
        if (this.#state === 'running') this.#replace(worker, cause, performance.now() - startedAt, delay);
        else onOutcome?.(cause);
        resolve(code);
      });
    });
    this.#workers.set(worker, exited);
  }

  #replace(worker: Worker, cause: string, lifetime: number, lastDelay: number): void {
    const { restartDelay, maxRestartDelay, logger } = this.#settings;
    // One that outlived the longest delay was not part of a crash loop.
    const delay = lifetime > maxRestartDelay ? restartDelay : lastDelay;
    logSafely(
      logger,
      'warn',
      { pid: worker.process.pid, cause, delay },
      'A worker died, and will be replaced',
    );
    const timer = setTimeout(() => {
      this.#restarts.delete(timer);
      this.#fork(Math.min(delay * 2, maxRestartDelay));
    }, delay);
    this.#restarts.add(timer);
  }
}

/** The address of a Unix socket holds about 100 bytes, so node:cluster binds by the shorter spelling. */
function shortest(path: string): string {
  const nearby = relative(process.cwd(), path);
  return nearby.length < path.length ? nearby : path;
}

function drain(worker: Worker): void {
  // The callback takes the error of a channel that has closed: that worker is already leaving.
  worker.send(DRAIN, () => {});
}
