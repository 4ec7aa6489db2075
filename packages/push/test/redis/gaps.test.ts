// One gap covers several losses, unless the peer is then sent an event from before one of them.
import { describe, expect, it } from 'vitest';
import { websocket } from '../../src/index.ts';
import { redisBackplane } from '../../src/redis.ts';
import { joinStream, openSocket } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { listen, testHub, until } from '../support/hub-server.ts';
import { redisProgram, startRedis, startRelay } from '../support/redis-server.ts';

const on = ({ port }, options) => ({ backplane: redisBackplane(`redis://127.0.0.1:${port}`, options) });
const keyOf = (topic) => `quayside:push:v2:topic:${topic}`;
const SHARDED = { sharded: true };

const toldTo = (stream) =>
  stream.events.all.flatMap(({ event, data }) => (event === undefined ? data : event === 'gap' ? event : []));

/** Has a hub miss what `whileAway` does, and gives what an SSE peer and a plain WebSocket peer are told of it. */
async function catchUpAfter(options, topics, whileAway) {
  const redis = await startRedis();
  const relay = await startRelay(redis.port);
  const publisher = testHub(on(redis, options));
  const { hub, url } = await startNode(on(relay, options));
  const open = (peer) => topics.forEach((topic) => peer.subscribe(topic));
  const sockets = await listen(websocket({ hub, open, gap: (peer) => peer.send('gap') }));
  const [stream, socket] = [await joinStream(`${url}?topics=${topics}`), await openSocket(sockets.url)];
  await hub.ready();
  // A call to one peer waits for its replay. A stream that was cut off before then would be sent away.
  const peer = [...hub.peers()].find(({ transport }) => transport === 'sse');
  await hub.sendOne(peer.id, 'yes', { event: 'live' });
  await until(() => stream.events.all.some(({ event }) => event === 'live'));
  relay.cut();
  await whileAway(publisher, redis);
  for (const topic of topics) await publisher.publish(topic, `${topic}3`);
  relay.mend();
  const told = () => [toldTo(stream), socket.data.all];
  await until(() => told().every((all) => topics.every((topic) => all.includes(`${topic}3`))));
  return told();
}

describe.skipIf(!redisProgram)('a peer that has had a gap', () => {
  it('gets no other for what its other topics lost at that time', async () => {
    const peers = await catchUpAfter(SHARDED, ['a', 'b'], async (publisher, redis) => {
      for (const topic of ['a', 'b']) {
        await publisher.publish(topic, `${topic}2`);
        await redis.command('RPOP', keyOf(topic));
      }
    });
    for (const told of peers) expect([told[0], told.slice(1).sort()]).toEqual(['gap', ['a3', 'b3']]);
  });

  it('gets another in a topic that was behind, and has lost a later event', async () => {
    const peers = await catchUpAfter(SHARDED, ['a', 'b'], async (publisher, redis) => {
      for (const topic of ['a', 'b']) {
        await publisher.publish(topic, `${topic}1`);
        await publisher.publish(topic, `${topic}2`);
        await redis.command('RPOP', keyOf(topic));
      }
    });
    for (const told of peers) {
      for (const topic of ['a', 'b']) {
        expect(told.slice(told.indexOf(`${topic}1`), told.indexOf(`${topic}3`))).toContain('gap');
      }
    }
  });

  it('gets another when the one stream was trimmed, and has also lost a later event', async () => {
    const peers = await catchUpAfter({}, ['a'], async (publisher, redis) => {
      await publisher.publish('a', 'a0');
      await publisher.publish('a', 'a1');
      await redis.command('XTRIM', 'quayside:push', 'MAXLEN', '1');
      await redis.command('SAVE');
      await publisher.publish('a', 'a2');
      await redis.kill();
      await redis.start();
    });
    for (const told of peers) expect(told).toEqual(['gap', 'a1', 'gap', 'a3']);
  });

  it('gets another when the event after its replay turns out to be lost', async () => {
    const redis = await startRedis();
    const publisher = testHub(on(redis, SHARDED));
    const { hub, url } = await startNode(on(redis, SHARDED));
    const first = await joinStream(`${url}?topics=a,b`);
    first.drop();
    await until(() => hub.stats().topics === 0);
    for (const data of ['b1', 'b2']) await publisher.publish('b', data);
    await redis.command('RPOP', keyOf('b'));
    await redis.command('DEL', keyOf('a'));
    const second = await joinStream(`${url}?topics=a,b`, { lastEventId: first.lastEventId });
    await second.data.next();
    await publisher.publish('b', 'b3');
    await second.data.next();
    expect(toldTo(second)).toEqual(['gap', 'b1', 'gap', 'b3']);
  });
});
