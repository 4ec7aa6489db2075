import { describe, expect, it, onTestFinished } from 'vitest';
import { RedisCluster } from '../../../../../conformance/launchers/redis-cluster.ts';
import { startSentinel } from '../../../../../conformance/launchers/redis-sentinel.ts';
import { redisCommand } from '../../../../../conformance/launchers/redis.ts';
import { redisBackplane } from '../../../src/redis.ts';
import { slotOf } from '../../../src/redis/key-slot.ts';
import { joinStream, openSocket } from '../../support/hub-clients.ts';
import { startNode } from '../../support/hub-node.ts';
import { testHub, until } from '../../support/hub-server.ts';
import { runNumberedEvents } from '../../support/numbered-events.ts';
import { freePort, redisProgram, startRedis, startRelay } from '../../support/redis-server.ts';

const TOPICS = ['a', 'b', 'c', 'd'];
const keyOf = (topic) => `quayside:push:v2:topic:${topic}`;
const sharded = (url, options) => ({ backplane: redisBackplane(url, { sharded: true, ...options }) });
const nodesOn = (urls, options) => Promise.all(urls.map((url) => startNode(sharded(url, options))));

describe.skipIf(!redisProgram)(
  'numbered events come once and in order, or with a gap',
  { timeout: 90_000 },
  () => {
    it('on a Cluster, while a slot moves and when a primary is killed', async () => {
      const cluster = await RedisCluster.start();
      onTestFinished(() => cluster.close());
      for (const key of ['größe', 'a{b}c', '{}x{y}', 'x{{y}}', '}{', ...TOPICS.map(keyOf)]) {
        expect(slotOf(key)).toBe(await redisCommand(cluster, 'CLUSTER', 'KEYSLOT', key));
      }
      const victim = await cluster.ownerOf(keyOf('b'));
      const nodes = await nodesOn([victim.url, cluster.nodes[5].url]);

      const moving = await runNumberedEvents(nodes, TOPICS);
      await moving.progress();
      await cluster.moveSlot(keyOf('a'), () => moving.progress());
      expect(await moving.finish()).toEqual([0, 0]);
      expect(nodes.flatMap(({ hub }) => hub.log.filter(({ level }) => level === 'error'))).toEqual([]);

      const failing = await runNumberedEvents(nodes, TOPICS);
      await failing.progress();
      await victim.kill();
      await failing.finish();

      const socket = await openSocket(nodes[1].url);
      const [peer] = nodes[1].hub.peers('room');
      peer.subscribe('room', { presence: 'here' });
      expect([await nodes[0].hub.sendOne(peer.id, 'you'), await socket.data.next()]).toEqual([true, 'you']);
      await until(async () => (await nodes[0].hub.presence('room')).length === 1);
    });

    it('behind Sentinel, when the primary is killed', async () => {
      const group = await startSentinel();
      onTestFinished(() => group.close());
      const sentinel = { name: group.name, urls: [group.sentinel.url] };
      const nodes = await nodesOn([group.sentinel.url, `redis://127.0.0.1:${await freePort()}`], {
        sentinel,
      });
      const run = await runNumberedEvents(nodes, TOPICS);
      await run.progress();
      await group.primary.kill();
      await run.finish();
      const lost = testHub(sharded(group.sentinel.url, { sentinel: { name: 'other' }, storeTimeout: 500 }));
      await expect(lost.ready()).rejects.toThrow('no primary named "other"');
    });

    it.each([
      ['empty', 'PING'],
      ['with older data', 'SAVE'],
    ])('when Redis comes back %s', async (_, command) => {
      const redis = await startRedis();
      const run = await runNumberedEvents(await nodesOn([redis.url, redis.url]), TOPICS);
      await run.progress();
      await redis.command(command);
      await run.progress();
      await redis.kill();
      await redis.start();
      expect(await run.finish()).not.toContain(0);
    });

    it('with no gap when a link is cut', async () => {
      const redis = await startRedis();
      const relay = await startRelay(redis.port);
      const run = await runNumberedEvents(
        await nodesOn([`redis://127.0.0.1:${relay.port}`, redis.url]),
        TOPICS,
      );
      await run.progress();
      relay.cut();
      relay.mend();
      expect(await run.finish()).toEqual([0, 0]);
    });

    it('also for a client that was away, when only the publisher saw what was lost', async () => {
      const redis = await startRedis();
      const [{ hub, url }] = await nodesOn([redis.url]);
      const first = await joinStream(url);
      first.drop();
      await until(() => hub.stats().topics === 0);
      await redis.command('SAVE');
      await hub.publish('room', 'not saved');
      await redis.kill();
      await redis.start();
      await until(async () => (await redis.command('LINDEX', keyOf('room'), '-1')).includes('"loss"'));
      const second = await joinStream(url, { lastEventId: first.lastEventId });
      expect(await second.events.next()).toMatchObject({ event: 'gap' });
    });

    it("with the gap ahead of the publisher's next event", async () => {
      const redis = await startRedis();
      const [{ hub, url }] = await nodesOn([redis.url]);
      const first = await joinStream(url);
      first.drop();
      await until(() => hub.stats().topics === 0);
      await hub.publish('room', 'lost');
      // The link stays up, so the next append is the first chance to notice.
      await redis.command('RPOP', keyOf('room'));
      await Promise.all([hub.publish('room', 'one'), hub.publish('room', 'two')]);
      const second = await joinStream(url, { lastEventId: first.lastEventId });
      await until(() => second.data.all.includes('two'));
      const told = second.events.all.filter(({ event }) => event === undefined || event === 'gap');
      expect(told.map(({ event, data }) => event ?? data)).toEqual(['gap', 'one', 'two']);
    });
  },
);
