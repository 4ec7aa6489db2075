// Mixed traffic in rounds. Between rounds the visitors have left, and the server is measured.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ensure, expectStatus } from '../../src/engine/verdict.ts';
import { Client, ask, post } from '../harness/client.ts';
import { Random } from '../harness/random.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { createSite, scratchFolder } from '../harness/site.ts';
import { type Run, type Trial, describe } from '../harness/trial.ts';
import { count } from '../harness/units.ts';
import { until } from '../harness/waiting.ts';
import { Ledger } from '../traffic/ledger.ts';
import { type Sample, judgeFlatness } from './flatness.ts';
import { makeCalls, visit } from './visits.ts';

const LANES = 8;
/** Visits a second, over all lanes, where the machine keeps up. */
const RATE = 80;
const ABORTING_PERCENT = 5;
const SUBSCRIBER_PAIRS = 5;
/** The longest time between samples, in ms. */
const LONGEST_ROUND = 60_000;

function selfSigned(run: Run): { key: string; cert: string } {
  const cwd = scratchFolder(run);
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key -out cert';
  execFileSync('openssl', command.split(' '), { cwd, stdio: 'ignore' });
  return { key: readFileSync(join(cwd, 'key'), 'utf8'), cert: readFileSync(join(cwd, 'cert'), 'utf8') };
}

class Traffic {
  visits = 0;
  aborted = 0;
  checked = 0;
  readonly #run: Run;
  readonly #server: ServerProcess;
  /** One connection lasts the whole soak, to show what builds up on a connection. */
  readonly #resident: Client;

  constructor(run: Run, server: ServerProcess, resident: Client) {
    this.#run = run;
    this.#server = server;
    this.#resident = resident;
  }

  /** Goes on for `length` ms, or in the short form for 30 visits. */
  async round(length: number): Promise<void> {
    const [end, last] = [performance.now() + length, this.visits + 30];
    const goesOn = (): boolean =>
      !this.#run.over && this.#run.pick(performance.now() < end, this.visits < last);
    const lanes = Array.from({ length: LANES }, async (_, lane) => {
      while (goesOn())
        await Promise.all([this.#visit(lane), sleep(this.#run.pick((1000 * LANES) / RATE, 0))]);
    });
    await Promise.all(lanes);
  }

  async #visit(lane: number): Promise<void> {
    const number = ++this.visits;
    const random = new Random(this.#run.plan.seed, number);
    const aborts = lane > 0 && random.percent((ABORTING_PERCENT * LANES) / (LANES - 1));
    if (aborts) this.aborted++;
    try {
      const checked = await (lane > 0
        ? visit(this.#server, random, aborts)
        : makeCalls(this.#resident, random, this.#server.url));
      this.checked += checked;
    } catch (cause) {
      throw new Error(`visit ${number}: ${describe(cause)}\nlast logged: ${this.#server.lastError}`, {
        cause,
      });
    }
  }
}

async function wearOut(run: Run, server: ServerProcess, samples: Sample[]): Promise<string> {
  const { url } = server;
  // A history that was still filling would look like a leak.
  expectStatus(await ask(url, post('/push/publish?times=10000', 'text/plain', 'x')), 200);
  const resident = await Client.open(url);
  run.defer(() => resident.reset());
  const traffic = new Traffic(run, server, resident);
  const ledger = new Ledger(run, url, SUBSCRIBER_PAIRS, 20);
  await ledger.flowing();

  const length = run.plan.minutes * 60_000;
  const rounds = run.pick(Math.max(10, Math.ceil(length / LONGEST_ROUND)), 4);
  const warmUp = run.pick(Math.ceil(rounds / 5), 2);
  for (let round = 1; round <= rounds && !run.over; round++) {
    await traffic.round(length / rounds);
    const staying = 2 * SUBSCRIBER_PAIRS + 1;
    await until('the visitors have gone', async () => (await server.ask('connections')) <= staying);
    if (round <= warmUp) continue;
    const sample = { ...(await server.ask('vitals')), timers: await server.ask('timers') };
    samples.push(sample);
  }
  const books = await ledger.close();
  ensure(ledger.gaps('SSE') + ledger.gaps('WebSocket') === 0, 'no subscriber to be interrupted', books);
  return `${count(traffic.visits)} visits, ${count(traffic.aborted)} aborted, ${count(traffic.checked)} replies and messages right; ${books}`;
}

export const soak: Trial = {
  id: 'soak',
  title: 'Mixed traffic gets no wrong reply, and leaves nothing behind',
  deadline: ({ minutes }) => minutes * 90 + 180,
  async run(run) {
    const server = await run.launch({ root: createSite(run), tls: selfSigned(run) });
    const samples: Sample[] = [];
    if (await run.check('Replies', server, () => wearOut(run, server, samples))) judgeFlatness(run, samples);
  },
};
