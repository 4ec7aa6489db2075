// Redis, or a worker, is killed while events flow.
import { setTimeout as sleep } from 'node:timers/promises';
import { ensure } from '../../src/engine/verdict.ts';
import { withClient } from '../harness/client.ts';
import { Random } from '../harness/random.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import type { Run, Trial } from '../harness/trial.ts';
import { duration } from '../harness/units.ts';
import { timed, until } from '../harness/waiting.ts';
import { standBy } from '../traffic/bystander.ts';
import { Ledger } from '../traffic/ledger.ts';
import { freePort } from './free-port.ts';
import { RedisProcess } from './redis-process.ts';

const WORKERS = 2;
/** Milliseconds from the end of a blow until events reach everyone again. */
const RECOVERY = 10_000;

interface Scene {
  readonly run: Run;
  readonly server: ServerProcess;
  readonly redis: RedisProcess;
  readonly ledger: Ledger;
  readonly random: Random;
}

interface Death {
  readonly name: string;
  /** Whether Redis keeps every event, in which case no SSE subscriber may miss one. */
  readonly durable: boolean;
  readonly strike: (scene: Scene) => Promise<void>;
}

async function restartRedis({ run, server, redis, random }: Scene): Promise<void> {
  await redis.kill();
  await Promise.all([standBy(run, server.url, 0), sleep(random.below(run.pick(1500, 100)))]);
  await redis.start();
}

async function replace(server: ServerProcess, victim: number): Promise<void> {
  process.kill(victim, 'SIGKILL');
  await until('the worker is replaced', async () => {
    const pids = await server.ask('workers');
    return pids.length === WORKERS && !pids.includes(victim);
  });
}

const DEATHS: readonly Death[] = [
  { name: 'Redis comes back with its data', durable: true, strike: restartRedis },
  { name: 'Redis comes back empty', durable: false, strike: restartRedis },
  {
    name: 'Redis comes back with older data',
    durable: false,
    async strike(scene) {
      await scene.redis.save();
      await scene.ledger.flowing();
      await restartRedis(scene);
    },
  },
  {
    name: 'A worker is killed',
    durable: true,
    strike: async ({ server, random }) => replace(server, random.pick(await server.ask('workers'))),
  },
  {
    name: 'A frozen worker is killed',
    durable: true,
    async strike({ server, random }) {
      const victim = random.pick(await server.ask('workers'));
      process.kill(victim, 'SIGSTOP');
      // Whichever of these were on their way to the victim must be answered by another, or closed.
      const asking = Array.from({ length: 4 * WORKERS }, () =>
        withClient(server.url, (client) => {
          client.request({ target: '/users/7' });
          return client.closes();
        }),
      );
      await Promise.race([...asking, sleep(1000)]).finally(() => replace(server, victim));
      await Promise.all(asking);
    },
  },
];

async function survive({ durable, strike }: Death, scene: Scene): Promise<string> {
  const { run, server, ledger } = scene;
  const blows = run.pick(5, 1);
  let longest = 0;
  await ledger.flowing();
  for (let blow = 0; blow < blows && !run.over; blow++) {
    await strike(scene);
    longest = Math.max(longest, await timed(() => ledger.flowing()));
    await standBy(run, server.url, 2);
  }
  run.within(RECOVERY, longest, 'recovery');
  const books = await ledger.close();
  if (durable) ensure(ledger.gaps('SSE') === 0, 'no gap, as Redis lost nothing', books);
  return `flowing again within ${duration(longest)}; ${books}`;
}

export const deaths: Trial = {
  id: 'recovery-push',
  title: 'When Redis or a worker dies, no event goes missing without a gap',
  async run(run) {
    // The short form has one blow of each kind.
    const wanted = DEATHS.filter(({ name }) => !run.plan.short || /empty|frozen/.test(name));
    for (const death of run.chosen(wanted)) {
      const redis = await RedisProcess.launch(run, death.durable);
      const setup = {
        server: { port: await freePort() },
        workers: { count: WORKERS, redis: redis.url.href },
      };
      await run.checkEach([death], setup, (_, server) => {
        const ledger = new Ledger(run, server.url, run.pick(20, 3), 1);
        const random = new Random(run.plan.seed, death.name);
        return survive(death, { run, server, redis, ledger, random }).finally(() => ledger.abandon());
      });
    }
  },
};
