// A slot moves, or a primary is killed, under the sharded backplane.
import type { Daemon } from '../../launchers/daemon.ts';
import { RedisCluster } from '../../launchers/redis-cluster.ts';
import { startSentinel } from '../../launchers/redis-sentinel.ts';
import { redisCommand } from '../../launchers/redis.ts';
import { ensure } from '../../src/engine/verdict.ts';
import type { Trial, TrialRun } from '../harness/trial.ts';
import { duration } from '../harness/units.ts';
import { timed } from '../harness/waiting.ts';
import type { ServerSetup } from '../server/protocol.ts';
import { RoamingClients, TOPICS } from '../traffic/roaming-clients.ts';

/** Milliseconds from the upset until events reach everyone again. Redis's own election is part of it. */
const RECOVERY = 15_000;

/** Redis servers that are running, and what is to be done to them. */
interface RedisGroup {
  readonly redis: NonNullable<ServerSetup['redis']>;
  upset(clients: RoamingClients): Promise<void>;
  close(): Promise<void>;
}

interface Upset {
  readonly name: string;
  /** What Redis loses: with `nothing` a gap is false, and with `events` one is owed. */
  readonly loses?: 'nothing' | 'events';
  readonly start: (run: TrialRun) => Promise<RedisGroup>;
}

type Kill = (primary: Daemon, replica: Daemon, clients: RoamingClients) => Promise<void>;

const keyOf = (topic: string): string => `quayside:push:v2:topic:${topic}`;

const kill: Kill = (primary) => primary.kill();

/** The replica that takes over lacks events that were confirmed and delivered. */
const killAheadOfReplica: Kill = async (primary, replica, clients) => {
  process.kill(replica.pid!, 'SIGSTOP');
  await redisCommand(primary, 'CLIENT', 'KILL', 'TYPE', 'replica');
  await clients.flowing();
  await primary.kill();
  process.kill(replica.pid!, 'SIGCONT');
};

async function movingSlots(run: TrialRun): Promise<RedisGroup> {
  // A busy machine must not set off a failover, which could lose events.
  const cluster = await RedisCluster.start({ nodeTimeout: 10_000 });
  return {
    redis: { url: cluster.url, sharded: true },
    async upset(clients) {
      for (let move = 0; move < run.pick(12, 1); move++) {
        await cluster.moveSlot(keyOf(TOPICS[move % TOPICS.length]!), () => clients.flowing());
      }
    },
    close: () => cluster.close(),
  };
}

async function failingCluster(how: Kill): Promise<RedisGroup> {
  const cluster = await RedisCluster.start();
  const primary = await cluster.ownerOf(keyOf(TOPICS[0]!));
  const { nodes } = cluster;
  const replica = nodes[(nodes.indexOf(primary) + nodes.length / 2) % nodes.length]!;
  return {
    // The hubs are told only of the node that will die.
    redis: { url: primary.url, sharded: true },
    upset: (clients) => how(primary, replica, clients),
    close: () => cluster.close(),
  };
}

async function failingSentinel(how: Kill): Promise<RedisGroup> {
  const group = await startSentinel();
  return {
    redis: { url: group.sentinel.url, sharded: true, sentinel: { name: group.name } },
    upset: (clients) => how(group.primary, group.replica, clients),
    close: () => group.close(),
  };
}

const UPSETS: readonly Upset[] = [
  { name: 'Cluster: slots move', loses: 'nothing', start: movingSlots },
  { name: 'Cluster: a primary is killed', start: () => failingCluster(kill) },
  {
    name: 'Cluster: a stale replica takes over',
    loses: 'events',
    start: () => failingCluster(killAheadOfReplica),
  },
  { name: 'Sentinel: the primary is killed', start: () => failingSentinel(kill) },
  {
    name: 'Sentinel: a stale replica takes over',
    loses: 'events',
    start: () => failingSentinel(killAheadOfReplica),
  },
];

async function survive(
  run: TrialRun,
  { loses }: Upset,
  group: RedisGroup,
  clients: RoamingClients,
): Promise<string> {
  await clients.start(run.pick(24, 4));
  await clients.flowing();
  await group.upset(clients);
  const took = await timed(() => clients.flowing());
  const summary = await clients.close();
  if (loses === 'nothing') ensure(clients.gaps === 0, 'no gap, as Redis lost nothing', summary);
  if (loses === 'events') ensure(clients.gaps > 0, 'a gap, as Redis lost events', summary);
  run.within(RECOVERY, took, 'recovery');
  return `flowing again within ${duration(took)}; ${summary}`;
}

export const failovers: Trial = {
  id: 'recovery-cluster',
  title: 'When a slot moves or a primary dies, clients resume on any process with every event or a gap',
  async run(run) {
    // The short form has one migration and one failover.
    const wanted = UPSETS.filter(({ name }) => !run.plan.short || /slots|the primary/.test(name));
    for (const upset of run.chosen(wanted)) {
      if (run.over) break;
      const group = await upset.start(run);
      run.defer(() => group.close());
      const setup = { redis: group.redis };
      const servers = await Promise.all([run.launch(setup), run.launch(setup)]);
      const clients = new RoamingClients(
        run,
        servers.map(({ url }) => url),
      );
      await run.check(upset.name, servers[0], async () => {
        // A crash of the second server is the cause to name, as `check` does for the first.
        return survive(run, upset, group, clients).finally(() => servers[1].ask('cpu'));
      });
      clients.abandon();
      await Promise.all(servers.map((server) => server.stop()));
      await group.close();
    }
  },
};
