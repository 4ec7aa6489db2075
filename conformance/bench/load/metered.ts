import type { Sample } from '../harness/scenario.ts';
import type { Server } from '../harness/server.ts';

/** What a generator got done. */
export interface WorkDone {
  /** Verified units of work. */
  readonly done: number;
  readonly p99?: number | undefined;
}

/** Runs a load, and sets its work against the clock and against the server's CPU time. */
export async function metered(server: Server, load: () => Promise<WorkDone>): Promise<Sample> {
  const cpuBefore = await server.cpuSeconds();
  const began = performance.now();
  const { done, p99 } = await load();
  const seconds = (performance.now() - began) / 1000;
  const cpu = (await server.cpuSeconds()) - cpuBefore;
  if (done === 0) throw new Error('it answered nothing under load');
  return { perCpu: done / cpu, rate: done / seconds, p99 };
}
