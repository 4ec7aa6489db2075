import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Measure } from '../harness/scenario.ts';
import { percentile } from '../harness/statistics.ts';
import { type Call, verify } from './call.ts';
import { metered } from './metered.ts';

/**
 * Calls at an even rate, whether or not earlier ones have been answered, so a stall counts against
 * every request that it holds up. autocannon's rate limit would send each second's share in one burst.
 */
export function paced(call: Call, perSecond: number): Measure {
  return async (server, { seconds }) => {
    const agent = new Agent({ keepAlive: true });
    const latencies: number[] = [];
    const failures: unknown[] = [];

    async function timedCall(): Promise<void> {
      const began = performance.now();
      await verify(server.url, call, agent).catch((error: unknown) => failures.push(error));
      latencies.push(performance.now() - began);
    }

    try {
      await Promise.all(Array.from({ length: 32 }, () => verify(server.url, call, agent)));
      return await metered(server, async () => {
        const calls: Promise<void>[] = [];
        const began = performance.now();
        while (calls.length < perSecond * seconds && failures.length === 0) {
          await sleep(1);
          const due = perSecond * Math.min(seconds, (performance.now() - began) / 1000);
          while (calls.length < due) calls.push(timedCall());
        }
        await Promise.all(calls);
        if (failures.length > 0) throw failures[0];
        return { done: latencies.length, p99: percentile(latencies, 0.99) };
      });
    } finally {
      agent.destroy();
    }
  };
}
