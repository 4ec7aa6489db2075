import { percentile } from '../../bench/harness/statistics.ts';
import { expectBytes, expectStatus } from '../../src/engine/verdict.ts';
import { ask } from '../harness/client.ts';
import type { TrialRun } from '../harness/trial.ts';
import { count, duration } from '../harness/units.ts';
import { timed } from '../harness/waiting.ts';

/** The longest that an ordinary client may wait, in ms, whatever the others do. */
const LONGEST_WAIT = 1000;

/** An ordinary client, with a new connection for each request. It goes on for `seconds`, or in the short form for 20 requests. */
export async function runOrdinaryClient(run: TrialRun, url: URL, seconds: number): Promise<string> {
  const waits: number[] = [];
  const end = performance.now() + seconds * 1000;
  while (!run.over && (waits.length < 20 || (!run.plan.short && performance.now() < end))) {
    const id = waits.length;
    const wait = await timed(async () => {
      const reply = await ask(url, { target: `/users/${id}` });
      expectStatus(reply, 200);
      expectBytes(reply.body, `{"id":"${id}"}`);
    });
    run.within(LONGEST_WAIT, wait, 'an ordinary request');
    waits.push(wait);
  }
  return `${count(waits.length)} ordinary requests, median ${duration(percentile(waits, 0.5))}, p99 ${duration(percentile(waits, 0.99))}`;
}
