// Redis, or a worker, is killed while events flow.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Daemon } from '../../launchers/daemon.ts';
import { freePort } from '../../launchers/ports.ts';
import { startRedis } from '../../launchers/redis.ts';
import { ensure } from '../../src/engine/verdict.ts';
import { withClient } from '../harness/client.ts';
import { Random } from '../harness/random.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import type { TrialRun, Trial } from '../harness/trial.ts';
import { duration } from '../harness/units.ts';
import { timed, until } from '../harness/waiting.ts';
import { runOrdinaryClient } from '../traffic/ordinary-client.ts';
import { DeliveryLog } from '../traffic/delivery-log.ts';

const WORKERS = 2;
/** Milliseconds from the end of an outage until events reach everyone again. */
const RECOVERY = 10_000;

interface Deployment {
  readonly run: TrialRun;
  readonly server: ServerProcess;
  readonly redis: Daemon;
  readonly deliveries: DeliveryLog;
  readonly random: Random;
}

interface Outage {
  readonly name: string;
  /** Whether Redis keeps every event, in which case no SSE subscriber may miss one. */
  readonly durable: boolean;
  readonly cause: (deployment: Deployment) => Promise<void>;
}

function save(redis: Daemon): Promise<void> {
  return withClient(new URL(redis.url), async (client) => {
    client.send('SAVE\r\n');
    const answer = await client.line('an answer to SAVE');
    ensure(answer === '+OK\r\n', '+OK', answer);
  });
}

async function restartRedis({ run, server, redis, random }: Deployment): Promise<void> {
  await redis.kill();
  await Promise.all([runOrdinaryClient(run, server.url, 0), sleep(random.below(run.pick(1500, 100)))]);
  await redis.start();
}

async function replace(server: ServerProcess, pid: number): Promise<void> {
  process.kill(pid, 'SIGKILL');
  await until('the worker is replaced', async () => {
    const pids = await server.ask('workers');
    return pids.length === WORKERS && !pids.includes(pid);
  });
}

const OUTAGES: readonly Outage[] = [
  { name: 'Redis comes back with its data', durable: true, cause: restartRedis },
  { name: 'Redis comes back empty', durable: false, cause: restartRedis },
  {
    name: 'Redis comes back with older data',
    durable: false,
    async cause(deployment) {
      await save(deployment.redis);
      await deployment.deliveries.flowing();
      await restartRedis(deployment);
    },
  },
  {
    name: 'A worker is killed',
    durable: true,
    cause: async ({ server, random }) => replace(server, random.pick(await server.ask('workers'))),
  },
  {
    name: 'A frozen worker is killed',
    durable: true,
    async cause({ server, random }) {
      const pid = random.pick(await server.ask('workers'));
      process.kill(pid, 'SIGSTOP');
      // Whichever of these were on their way to the frozen worker must be answered by another, or closed.
      const asking = Array.from({ length: 4 * WORKERS }, () =>
        withClient(server.url, (client) => {
          client.request({ target: '/users/7' });
          return client.closes();
        }),
      );
      await Promise.race([...asking, sleep(1000)]).finally(() => replace(server, pid));
      await Promise.all(asking);
    },
  },
];

async function survive({ durable, cause }: Outage, deployment: Deployment): Promise<string> {
  const { run, server, deliveries } = deployment;
  const rounds = run.pick(5, 1);
  let longest = 0;
  await deliveries.flowing();
  for (let round = 0; round < rounds && !run.over; round++) {
    await cause(deployment);
    longest = Math.max(longest, await timed(() => deliveries.flowing()));
    await runOrdinaryClient(run, server.url, 2);
  }
  run.within(RECOVERY, longest, 'recovery');
  const summary = await deliveries.close();
  if (durable) ensure(deliveries.gaps('SSE') === 0, 'no gap, as Redis lost nothing', summary);
  return `flowing again within ${duration(longest)}; ${summary}`;
}

export const outages: Trial = {
  id: 'recovery-push',
  title: 'When Redis or a worker dies, no event goes missing without a gap',
  async run(run) {
    // The short form has one outage of Redis and one of a worker.
    const wanted = OUTAGES.filter(({ name }) => !run.plan.short || /empty|frozen/.test(name));
    for (const outage of run.chosen(wanted)) {
      // A durable Redis logs each write before it answers. Another keeps only what SAVE has stored.
      const redis = await startRedis('--appendonly', outage.durable ? 'yes' : 'no');
      run.defer(() => redis.close());
      const setup = {
        server: { port: await freePort() },
        workers: { count: WORKERS, redis: redis.url },
      };
      await run.checkEach([outage], setup, (_, server) => {
        const deliveries = new DeliveryLog(run, server.url, run.pick(20, 3), 1);
        const random = new Random(run.plan.seed, outage.name);
        return survive(outage, { run, server, redis, deliveries, random }).finally(() =>
          deliveries.abandon(),
        );
      });
    }
  },
};
