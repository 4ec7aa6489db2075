// Mixed traffic in rounds. Between rounds the clients have left, and the server is measured.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ensure, expectStatus } from '../../src/engine/verdict.ts';
import { Client, ask, post } from '../harness/client.ts';
import { Random } from '../harness/random.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { createStaticRoot, scratchFolder } from '../harness/static-root.ts';
import { type TrialRun, type Trial, describe } from '../harness/trial.ts';
import { count } from '../harness/units.ts';
import { until } from '../harness/waiting.ts';
import { DeliveryLog } from '../traffic/delivery-log.ts';
import { type UsageSample, judgeLeaks } from './leaks.ts';
import { makeCalls, runClient } from './clients.ts';

const LOOPS = 8;
/** New clients a second, over all loops, where the machine keeps up. */
const RATE = 80;
const ABORTING_PERCENT = 5;
const SUBSCRIBER_PAIRS = 5;
/** The longest time between samples, in ms. */
const LONGEST_ROUND = 60_000;

function selfSigned(run: TrialRun): { key: string; cert: string } {
  const cwd = scratchFolder(run);
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key -out cert';
  execFileSync('openssl', command.split(' '), { cwd, stdio: 'ignore' });
  return { key: readFileSync(join(cwd, 'key'), 'utf8'), cert: readFileSync(join(cwd, 'cert'), 'utf8') };
}

class SoakTraffic {
  clients = 0;
  aborted = 0;
  checked = 0;
  readonly #run: TrialRun;
  readonly #server: ServerProcess;
  /** One connection lasts the whole soak, to show what builds up on a connection. */
  readonly #keptAlive: Client;

  constructor(run: TrialRun, server: ServerProcess, keptAlive: Client) {
    this.#run = run;
    this.#server = server;
    this.#keptAlive = keptAlive;
  }

  /** Goes on for `length` ms, or in the short form for 30 clients. */
  async round(length: number): Promise<void> {
    const [end, last] = [performance.now() + length, this.clients + 30];
    const goesOn = (): boolean =>
      !this.#run.over && this.#run.pick(performance.now() < end, this.clients < last);
    const loops = Array.from({ length: LOOPS }, async (_, loop) => {
      while (goesOn())
        await Promise.all([this.#runClient(loop), sleep(this.#run.pick((1000 * LOOPS) / RATE, 0))]);
    });
    await Promise.all(loops);
  }

  async #runClient(loop: number): Promise<void> {
    const number = ++this.clients;
    const random = new Random(this.#run.plan.seed, number);
    const aborts = loop > 0 && random.percent((ABORTING_PERCENT * LOOPS) / (LOOPS - 1));
    if (aborts) this.aborted++;
    try {
      const checked = await (loop > 0
        ? runClient(this.#server, random, aborts)
        : makeCalls(this.#keptAlive, random, this.#server.url));
      this.checked += checked;
    } catch (cause) {
      throw new Error(`client ${number}: ${describe(cause)}\nlast logged: ${this.#server.lastError}`, {
        cause,
      });
    }
  }
}

async function runRounds(run: TrialRun, server: ServerProcess, samples: UsageSample[]): Promise<string> {
  const { url } = server;
  // A history that was still filling would look like a leak.
  expectStatus(await ask(url, post('/push/publish?times=10000', 'text/plain', 'x')), 200);
  const keptAlive = await Client.open(url);
  run.defer(() => keptAlive.reset());
  const traffic = new SoakTraffic(run, server, keptAlive);
  const deliveries = new DeliveryLog(run, url, SUBSCRIBER_PAIRS, 20);
  await deliveries.flowing();

  const length = run.plan.minutes * 60_000;
  const rounds = run.pick(Math.max(10, Math.ceil(length / LONGEST_ROUND)), 4);
  const warmUp = run.pick(Math.ceil(rounds / 5), 2);
  for (let round = 1; round <= rounds && !run.over; round++) {
    await traffic.round(length / rounds);
    const staying = 2 * SUBSCRIBER_PAIRS + 1;
    await until('the clients have gone', async () => (await server.ask('connections')) <= staying);
    if (round <= warmUp) continue;
    const sample = { ...(await server.ask('usage')), timers: await server.ask('timers') };
    samples.push(sample);
  }
  const summary = await deliveries.close();
  ensure(
    deliveries.gaps('SSE') + deliveries.gaps('WebSocket') === 0,
    'no subscriber to be interrupted',
    summary,
  );
  return `${count(traffic.clients)} clients, ${count(traffic.aborted)} aborted, ${count(traffic.checked)} replies and messages right; ${summary}`;
}

export const soak: Trial = {
  id: 'soak',
  title: 'Mixed traffic gets no wrong reply, and leaves nothing behind',
  deadline: ({ minutes }) => minutes * 90 + 180,
  async run(run) {
    const server = await run.launch({ root: createStaticRoot(run), tls: selfSigned(run) });
    const samples: UsageSample[] = [];
    if (await run.check('Replies', server, () => runRounds(run, server, samples))) judgeLeaks(run, samples);
  },
};
