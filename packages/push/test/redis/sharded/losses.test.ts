import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { sse } from '../../../src/index.ts';
import { redisBackplane } from '../../../src/redis.ts';
import { LogStore } from '../../../src/redis/sharded/log-store.ts';
import { joinStream, openSocket, openStream } from '../../support/hub-clients.ts';
import { startNode } from '../../support/hub-node.ts';
import { gate, listen, testHub, until } from '../../support/hub-server.ts';
import { redisProgram, startRedis, startRelay } from '../../support/redis-server.ts';

const keyOf = (topic) => `quayside:push:v2:topic:${topic}`;
const sharded = (url, options) => ({ backplane: redisBackplane(url, { sharded: true, ...options }) });

describe.skipIf(!redisProgram)('a sharded hub', { timeout: 20_000 }, () => {
  it('goes on checking a quiet topic while others come and go', async () => {
    const redis = await startRedis();
    const { hub, url } = await startNode(sharded(redis.url, { checkInterval: 250 }));
    await openSocket(url);
    await hub.ready();
    const [peer] = hub.peers();
    let count = 0;
    const churn = setInterval(() => {
      for (const end = count + 5; count < end; count++) {
        peer.subscribe(`brief-${count}`);
        peer.unsubscribe(`brief-${count - 5}`);
      }
    }, 20);
    onTestFinished(() => clearInterval(churn));
    // Each check gives the log its expiry again.
    for (let round = 0; round < 3; round++) {
      await until(async () => (await redis.command('PERSIST', keyOf('room'))) === 1);
    }
    expect(count).toBeGreaterThan(0);
  });

  it.each([
    ['before', true],
    ['after', false],
  ])('marks the loss of a write from %s a dropped link', async (_, before) => {
    const redis = await startRedis();
    const hub = testHub(sharded(redis.url));
    const [answered, resumed] = [gate(), gate()];
    const read = Reflect.get(LogStore.prototype, 'read');
    const spy = vi.spyOn(LogStore.prototype, 'read').mockImplementation(async function (key, ...rest) {
      const page = await read.call(this, key, ...rest);
      if (key !== keyOf('room')) return page;
      answered.open();
      if (!before) await resumed.opened;
      return page;
    });
    onTestFinished(() => spy.mockRestore());
    await hub.publish('room', 'saved');
    await redis.command('SAVE');
    if (before) await hub.publish('room', 'lost');
    await redis.command('CLIENT', 'KILL', 'TYPE', 'normal');
    await answered.opened;
    if (!before) await hub.publish('room', 'lost');
    await redis.kill();
    await redis.start();
    resumed.open();
    const last = () => redis.command('LINDEX', keyOf('room'), '-1');
    await until(async () => (await last()).includes('"loss"'));
    expect(await redis.command('LLEN', keyOf('room'))).toBe(3);
  });

  it('gives a gap for a topic that was subscribed to while Redis was away', async () => {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    const [cut, other] = [
      await startNode(sharded(`redis://127.0.0.1:${relay.port}`)),
      await startNode(sharded(redis.url)),
    ];
    const first = await joinStream(`${cut.url}?topics=a`);
    relay.cut();
    const [peer] = cut.hub.peers();
    peer.subscribe('b');
    await other.hub.publish('b', 'missed');
    await peer.send('last');
    await first.data.next();
    const second = await joinStream(`${other.url}?topics=a,b`, { lastEventId: first.lastEventId });
    expect(second.first.event).toBe('gap');
    relay.mend();
  });

  it('covers a topic that was subscribed to while another was catching up', async () => {
    const redis = await startRedis();
    const [slow, other] = [await startNode(sharded(redis.url)), await startNode(sharded(redis.url))];
    const caughtUp = gate();
    const read = Reflect.get(LogStore.prototype, 'read');
    const spy = vi
      .spyOn(LogStore.prototype, 'read')
      .mockImplementation(async function (key, mode, start, size) {
        if (key === keyOf('a') && size !== 0) await caughtUp.opened;
        return read.call(this, key, mode, start, size);
      });
    onTestFinished(() => spy.mockRestore());
    const first = await joinStream(`${slow.url}?topics=a`);
    const [peer] = slow.hub.peers();
    peer.subscribe('b');
    await peer.send('last');
    await first.data.next();
    first.drop();
    await other.hub.publish('b', 'missed');
    caughtUp.open();
    const second = await joinStream(`${other.url}?topics=a,b`, { lastEventId: first.lastEventId });
    await other.hub.publish('b', 'later');
    expect(second.first.event === 'gap' ? 'told' : await second.data.next()).toMatch(/^(told|missed)$/);
  });
});

describe.skipIf(!redisProgram)('the replay hook of a sharded hub', { timeout: 20_000 }, () => {
  async function startWithStore(topics, beforeRead) {
    const redis = await startRedis();
    const hub = testHub(sharded(redis.url));
    const rows = [];
    const put = (topic) => {
      const id = String(rows.length + 1);
      rows.push({ id, data: id });
      return hub.publish(topic, id, { id });
    };
    const replay = async (_peer, id) => {
      await beforeRead?.();
      return rows.slice(Number(id));
    };
    const open = (peer) => topics.forEach(peer.subscribe, peer);
    const { url } = await listen(sse({ hub, open, replay }));
    return { redis, hub, url, put };
  }

  it('is not asked for a peer with several topics, which gets a gap', async () => {
    const { redis, url, put } = await startWithStore(['a', 'b']);
    const first = await joinStream(url);
    await put('a');
    await first.data.next();
    first.drop();
    await put('a');
    await redis.command('DEL', keyOf('a'));
    expect((await joinStream(url, { lastEventId: first.lastEventId })).first.event).toBe('gap');
  });

  it('is followed by the events of sendAll that the client missed', async () => {
    const { redis, hub, url, put } = await startWithStore(['a']);
    const first = await joinStream(url);
    await put('a');
    await first.data.next();
    first.drop();
    await Promise.all([put('a'), hub.sendAll('all')]);
    await redis.command('DEL', keyOf('a'));
    const second = await openStream(url, { lastEventId: first.lastEventId });
    expect(await second.data.next()).toBe('2');
    await hub.sendAll('end');
    expect(await second.data.next()).toBe('all');
  });

  it('repeats nothing when many events are published while the store is read', async () => {
    const { url, put } = await startWithStore(['a'], () =>
      Promise.all(Array.from({ length: 1500 }, () => put('a'))),
    );
    const stream = await openStream(url, { lastEventId: '0' });
    await stream.data.take(1500);
    await put('a');
    expect(await stream.data.next()).toBe('1501');
  });
});
