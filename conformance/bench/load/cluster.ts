import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { redisCommand } from '../../launchers/redis.ts';
import type { Measure, Sample } from '../harness/scenario.ts';
import type { Server } from '../harness/server.ts';
import { type TopicRange, queryOf } from '../servers/cluster/content.ts';
import type { Deployment } from '../servers/cluster/deployment.ts';
import { send, verify } from './call.ts';
import { metered } from './metered.ts';
import { TopicSubscribers } from './topic-subscribers.ts';

/** For each process. No other process has a peer on these topics. */
const TOPICS = 20;
const SUBSCRIBERS_PER_TOPIC = 5;
/** Each process is given as many events as it has topics, every so many ms. Eight at this rate fit on two cores. */
const PERIOD = 100;
const LEAD_IN_PERIODS = 2;
const WARM_UP_PERIODS = 200;

const warmed = new WeakSet<Server>();

interface Clients {
  readonly deployment: Deployment;
  readonly subscribers: TopicSubscribers;
  /** Publishes the next `burst` events of each topic. */
  readonly publish: (url: URL, topics: TopicRange, burst: number) => Promise<void>;
}

async function withClients(server: Server, use: (clients: Clients) => Promise<Sample>): Promise<Sample> {
  const deployment = JSON.parse((await send(server.url, { path: '/deployment' })).content) as Deployment;
  const subscribers = new TopicSubscribers(deployment.library);
  const agent = new Agent({ keepAlive: true });
  const published = new Map<number, number>();
  const publish: Clients['publish'] = (url, topics, burst) => {
    const sequence = published.get(topics.first) ?? 0;
    published.set(topics.first, sequence + burst);
    const path = `/publish?${queryOf(topics)}&sequence=${sequence}&burst=${burst}`;
    return verify(url, { path, body: '', expected: 'ok' }, agent);
  };
  try {
    return await use({ deployment, subscribers, publish });
  } finally {
    subscribers.close();
    agent.destroy();
  }
}

async function redisCpuSeconds(url: string): Promise<number> {
  const info = String(await redisCommand({ url }, 'INFO', 'cpu'));
  return [...info.matchAll(/^used_cpu_(?:sys|user):(\S+)/gm)].reduce(
    (sum, [, time]) => sum + Number(time),
    0,
  );
}

/**
 * Offers every process the same rate, however many there are. Each publishes to the topics of the next.
 * It counts the deliveries of one process against that one's CPU, or the events of all against that of Redis.
 * `burst` events of a topic come together, and the rate is the same for any that divides the number of topics.
 */
export function spreadTopics(subject: 'process' | 'redis', burst = 1): Measure {
  return (server, { seconds }) =>
    withClients(server, async ({ deployment, subscribers, publish }) => {
      const urls = [server.url, ...deployment.others.map((url) => new URL(url))];
      for (const [index, url] of urls.entries()) {
        const ranges = Array.from({ length: TOPICS * SUBSCRIBERS_PER_TOPIC }, (_, client) => ({
          first: index * TOPICS + (client % TOPICS),
          count: 1,
        }));
        await subscribers.add(url, ranges);
      }

      let owed = 0;
      function publishTo(owner: number, url: URL, period: number): Promise<void> {
        const count = TOPICS / burst;
        owed += TOPICS * SUBSCRIBERS_PER_TOPIC;
        return publish(url, { first: owner * TOPICS + (period % burst) * count, count }, burst);
      }

      async function offer(periods: number): Promise<void> {
        const began = performance.now();
        const publishing = urls.map(async (url, index) => {
          for (let period = 0; period < periods; period++) {
            // The processes take turns within a period, as independent ones would.
            await sleep(Math.max(0, began + (period + index / urls.length) * PERIOD - performance.now()));
            await publishTo((index + 1) % urls.length, url, period);
          }
        });
        await Promise.all([...publishing, sleep(periods * PERIOD)]);
        await subscribers.received(owed);
      }

      // At the offered rate, the measured process would still be compiling its code in the last round.
      if (subject === 'process' && !warmed.has(server)) {
        for (let period = 0; period < WARM_UP_PERIODS; period++) await publishTo(0, server.url, period);
        warmed.add(server);
      }
      // The handshakes leave work behind, which is no cost of a delivery.
      await offer(LEAD_IN_PERIODS);
      const periods = Math.ceil((seconds * 1000) / PERIOD);
      const [meter, perTopic] =
        subject === 'process'
          ? [server, SUBSCRIBERS_PER_TOPIC]
          : [{ ...server, cpuSeconds: () => redisCpuSeconds(deployment.redis) }, urls.length];
      return metered(meter, async () => {
        await offer(periods);
        return { done: periods * TOPICS * perTopic };
      });
    });
}

/** Weighs a process whose clients each have topics of their own, and then publishes an event to every topic. */
export function manyTopics(clients: number, topicsEach: number): Measure {
  const total = clients * topicsEach;
  const batch = 1000;
  return (server) =>
    withClients(server, async ({ subscribers, publish }) => {
      const before = await server.memory();
      const ranges = Array.from({ length: clients }, (_, at) => ({
        first: at * topicsEach,
        count: topicsEach,
      }));
      await subscribers.add(server.url, ranges);
      const held = await server.memory();
      const speed = await metered(server, async () => {
        for (let first = 0; first < total; first += batch) {
          await publish(server.url, { first, count: Math.min(batch, total - first) }, 1);
        }
        await subscribers.received(total);
        return { done: total };
      });
      return {
        ...speed,
        resident: (held.resident - before.resident) / 1024 / clients,
        heap: (held.heap - before.heap) / 1024 / clients,
        peak: (await server.memory()).peak / 2 ** 20,
      };
    });
}
