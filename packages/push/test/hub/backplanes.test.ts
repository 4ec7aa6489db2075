import { describe, expect, it } from 'vitest';
import { redisBackplane } from '../../src/redis.ts';
import { joinStream, openSocket, openStream } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { arrivals, gate, testHub, until } from '../support/hub-server.ts';
import { redisProgram, startRedis, startRelay } from '../support/redis-server.ts';

const ON_REDIS = [
  ['on one stream', {}],
  ['sharded', { sharded: true }],
];
const KINDS = [['in memory', undefined], ...(redisProgram ? ON_REDIS : [])];

function appear(peer) {
  peer.subscribe('room', { presence: { name: peer.request.query.get('name') } });
}

describe.each(KINDS)('a hub %s', (_, options) => {
  const backplaneOf = async () => options && redisBackplane((await startRedis()).url, options);

  it('leaves out the peers in except, live, in a replay and when they come back', async () => {
    const slow = gate();
    const open = (peer) => (peer.subscribe('room'), peer.request.query.has('slow') && slow.opened);
    const { hub, url } = await startNode({ backplane: await backplaneOf() }, { open });
    const [socket, stream, other] = [await openSocket(url), await joinStream(url), await openSocket(url)];
    const replayed = await openStream(`${url}?slow`);
    await until(() => hub.peers('room').length === 4);
    const [socketId, streamId, , replayedId] = hub.connectionIds();
    await hub.publish('room', 'a', { except: [socketId, replayedId] });
    await hub.sendAll('b', { except: streamId });
    expect(await other.data.take(2)).toEqual(['a', 'b']);
    expect(await stream.events.take(2)).toMatchObject([{ data: 'a' }, { event: 'quayside-position' }]);
    slow.open();
    const back = await joinStream(`${url}?lastEventId=${encodeURIComponent(stream.lastEventId)}`);
    await hub.publish('room', 'c');
    expect([await socket.data.take(2), await replayed.data.take(2), await back.data.next()]).toEqual([
      ['b', 'c'],
      ['b', 'c'],
      'c',
    ]);
    expect(hub.stats().gaps).toBe(0);
  });

  it('lists who is present, and tells the hook of each change', async () => {
    const changes = arrivals();
    const hubOptions = { backplane: await backplaneOf(), onPresence: changes.put, maxPresenceSize: 20 };
    const { hub, url } = await startNode(hubOptions, { open: appear });
    const stream = await joinStream(`${url}?name=Ann`);
    const [peer] = hub.peers();
    expect(await hub.presence('room')).toEqual([{ id: peer.id, info: { name: 'Ann' } }]);
    expect(() => peer.subscribe('big', { presence: 'ä'.repeat(10) })).toThrow(
      expect.objectContaining({ code: 'INVALID_PRESENCE' }),
    );
    expect(() => peer.subscribe('big', { presense: 1 })).toThrow('presense');
    peer.subscribe('room');
    peer.subscribe('room', { presence: null });
    expect([peer.topics, stream.data.all]).toEqual([['room'], []]);
    stream.drop();
    expect(await changes.take(3)).toEqual([
      { type: 'join', topic: 'room', id: peer.id, info: { name: 'Ann' }, local: true },
      { type: 'update', topic: 'room', id: peer.id, info: null, local: true },
      { type: 'leave', topic: 'room', id: peer.id, info: null, local: true },
    ]);
    expect(await hub.presence('room')).toEqual([]);
  });

  it('takes what onLeave publishes while it closes, and nothing after', async () => {
    const published = [];
    async function onLeave() {
      await new Promise(setImmediate);
      published.push(await hub.publish('room', 'has left'));
    }
    const { hub, url } = await startNode({ backplane: await backplaneOf(), onLeave });
    await Promise.all([joinStream(url), openSocket(url)]);
    await hub.close();
    expect([published.length, hub.log]).toEqual([2, []]);
    await expect(hub.publish('room', 'late')).rejects.toMatchObject({ code: 'HUB_CLOSED' });
  });
});

describe.skipIf(!redisProgram).each(ON_REDIS)('presence %s', (_, options) => {
  it('spans processes, outlives an empty Redis, and forgets a process that has gone silent', async () => {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    const changes = arrivals();
    const on = ({ port }) => ({
      backplane: redisBackplane(`redis://127.0.0.1:${port}`, { ...options, storeTimeout: 1000 }),
      presenceTimeout: 1600,
    });
    const far = await startNode(on(relay), { open: appear });
    const near = await startNode({ ...on(redis), onPresence: changes.put });
    const names = async () => (await near.hub.presence('room')).map(({ info }) => info.name).join();
    await joinStream(near.url);
    const [, bob] = [await joinStream(`${far.url}?name=Änn`), await joinStream(`${far.url}?name=Bob`)];
    expect(await changes.take(2)).toMatchObject([
      { type: 'join', local: false },
      { type: 'join', local: false },
    ]);
    expect(await names()).toBe('Änn,Bob');
    bob.drop();
    expect(await changes.next()).toMatchObject({ type: 'leave', info: { name: 'Bob' } });
    await redis.command('FLUSHALL');
    await until(async () => (await names()) === 'Änn');
    relay.cut();
    await until(async () => (await names()) === '' && changes.all.at(-1).type === 'leave');
  });

  it('forgets the peers of a hub that closes at once', async () => {
    const backplane = redisBackplane((await startRedis()).url, options);
    const [{ hub, url }, other] = [await startNode({ backplane }, { open: appear }), testHub({ backplane })];
    await joinStream(url);
    await until(async () => (await other.presence('room')).length === 1);
    await hub.close();
    expect(await other.presence('room')).toEqual([]);
  });
});

it('sends the position before a graceful end, so that a quiet topic has no gap', async () => {
  const { hub, url, server } = await startNode({ maxHistory: 2 });
  const stream = await joinStream(url);
  const ids = await Promise.all([1, 2, 3].map((count) => hub.publish('busy', count)));
  await server.close();
  expect([await stream.ended, stream.lastEventId]).toEqual([true, ids[2]]);
});

it('prefers Last-Event-ID to the query, whose line breaks stay out of the stream', async () => {
  const { hub, url } = await startNode({}, {});
  const ids = [await hub.publish('room', 'a'), await hub.publish('room', 'b')];
  expect((await joinStream(`${url}?lastEventId=${ids[0]}`, { lastEventId: ids[1] })).first.id).toBe(ids[1]);
  await joinStream(`${url}?lastEventId=a%0Adata:x`);
  expect(hub.peers()[1].lastEventId).toBe('a\ufffddata:x');
});

it.each([
  new Blob(['abc']),
  new File([], 'a'),
  new Map([[1, 2]]),
  Promise.resolve(1),
  new ReadableStream(),
  new Response('a'),
])('refuses %s, which JSON would empty', (value) =>
  expect(() => testHub().publish('room', value)).toThrow(expect.objectContaining({ code: 'INVALID_DATA' })),
);

it('goes on when the logger throws as it reports a failed callback', async () => {
  const fail = () => {
    throw new Error('broken');
  };
  const logger = { debug: fail, info: fail, warn: fail, error: fail };
  const { url } = await startNode({ logger, onPresence: fail }, { open: (peer) => (appear(peer), fail()) });
  expect((await (await openSocket(url)).ended)[0]).toBe(1011);
});
