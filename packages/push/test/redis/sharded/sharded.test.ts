import { describe, expect, it } from 'vitest';
import { sse } from '../../../src/index.ts';
import { redisBackplane } from '../../../src/redis.ts';
import { joinStream, openSocket, openStream } from '../../support/hub-clients.ts';
import { startNode } from '../../support/hub-node.ts';
import { gate, listen, testHub, until } from '../../support/hub-server.ts';
import { freePort, redisProgram, startRedis } from '../../support/redis-server.ts';

const keyOf = (topic) => `quayside:push:v2:topic:${topic}`;
const backplane = ({ url }, options) => redisBackplane(url, { sharded: true, ...options });
const nodeOn = (redis, options, hubOptions, handlerOptions) =>
  startNode({ backplane: backplane(redis, options), ...hubOptions }, handlerOptions);

it.each([
  ['sentinel', { sentinel: { name: 'a' } }],
  ['name', { sharded: true, sentinel: {} }],
  ['urls', { sharded: true, sentinel: { name: 'a', urls: ['localhost'] } }],
  ['maxHistoryAge', { maxHistoryAge: 5 }],
  ['maxBacklogSize', { sharded: true, maxBacklogSize: 5 }],
])('refuses a bad "%s" at set-up', (name, options) => {
  expect(() => redisBackplane('redis://127.0.0.1', options)).toThrow(`"${name}"`);
});

it('rejects calls, and sends a client away with its id intact, while Redis cannot be reached', async () => {
  const redis = { url: `redis://127.0.0.1:${await freePort()}` };
  const { hub, url } = await nodeOn(redis, { storeTimeout: 200, maxPendingSize: 100 });
  const waits = hub.publish('room', 'x');
  await expect(hub.publish('room', 'y')).rejects.toMatchObject({ code: 'BACKPLANE_FULL' });
  await expect(waits).rejects.toThrow(/^Not stored/);
  await expect(hub.ready()).rejects.toThrow(/^Redis is not available/);
  const stream = await openStream(url, { lastEventId: '2~' });
  expect([await stream.ended, stream.text]).toEqual([true, '']);
});

describe.skipIf(!redisProgram)('sharded hubs', () => {
  it('are sent only the topics that they have peers on, and leave nothing open', async () => {
    const redis = await startRedis();
    const [a, b] = [await nodeOn(redis), await nodeOn(redis)];
    const socket = await openSocket(b.url);
    await Promise.all([a.hub.publish('other', 'no'), a.hub.publish('room', Buffer.of(0, 10, 255))]);
    expect([await socket.data.next(), a.hub.stats().events, b.hub.stats().events]).toEqual([
      Buffer.of(0, 10, 255),
      0,
      1,
    ]);
    socket.close();
    await until(async () => (await redis.command('PUBSUB', 'SHARDCHANNELS', keyOf('*'))).length === 0);
    await Promise.all([a.hub.close(), b.hub.close()]);
    await until(async () => (await redis.command('INFO', 'clients')).includes('connected_clients:1\r'));
  });

  it('carry out sendAll, sendOne and stopOne', async () => {
    const redis = await startRedis();
    const [a, b] = [await nodeOn(redis), await nodeOn(redis)];
    const stream = await joinStream(b.url);
    const [id] = b.hub.connectionIds();
    await a.hub.sendAll('all');
    expect(await stream.data.next()).toBe('all');
    expect(await Promise.all([a.hub.sendOne(id, 'you'), a.hub.stopOne(id)])).toEqual([true, true]);
    expect([await stream.ended, stream.data.all, await a.hub.sendOne(id, 'gone')]).toEqual([
      true,
      ['all', 'you'],
      false,
    ]);
  });

  it('deliver what is published just after a subscribe or before a close, and nothing from before', async () => {
    const redis = await startRedis();
    const open = (peer) => (peer.subscribe('room'), void hub.publish('room', peer.transport));
    const { hub, url } = await nodeOn(redis, {}, {}, { open });
    await hub.publish('room', 'old');
    const socket = await openSocket(url);
    expect(await socket.data.next()).toBe('websocket');
    const stream = await joinStream(url);
    expect(await stream.data.next()).toBe('sse');
    void hub.publish('room', 'last');
    await hub.close();
    await stream.ended;
    expect([socket.data.all, stream.data.all]).toEqual([
      ['websocket', 'sse', 'last'],
      ['sse', 'last'],
    ]);
  });

  it('replay a long backlog at the pace of the client, while more is published', async () => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(redis, {}, { maxQueueSize: 256 * 1024 });
    const publish = (count) => hub.publish('room', `${count} `.padEnd(4000));
    const lastEventId = await publish(-1);
    await Promise.all(Array.from({ length: 1000 }, (_, count) => publish(count)));
    const stream = await joinStream(url, { lastEventId });
    for (let count = 1000; count < 1100; count++) await publish(count);
    expect((await stream.data.take(1100)).map((data) => Number.parseInt(data))).toEqual([
      ...Array(1100).keys(),
    ]);
  });

  it('keep a quiet topic whole beside one that overflows, and cover a later subscription', async () => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(redis, {}, { maxHistory: 3 });
    const first = await joinStream(`${url}?topics=busy`);
    hub.peers()[0].subscribe('quiet');
    // The first id is sent before Redis has told where the topic stands.
    const [, { id: lastEventId }] = await first.events.take(2);
    first.drop();
    await hub.publish('quiet', 'kept');
    await Promise.all([1, 2, 3, 4].map((count) => hub.publish('busy', count)));
    const quiet = await joinStream(`${url}?topics=quiet`, { lastEventId });
    expect([quiet.first.event, await quiet.data.next()]).toEqual(['quayside-position', 'kept']);
    const both = await joinStream(`${url}?topics=quiet,busy`, { lastEventId });
    expect([both.first.event, await both.data.next()]).toEqual(['gap', 'kept']);
  });

  it('bound a log by count, size and age, and keep the place of a client that stays', async () => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(
      redis,
      { maxHistoryAge: 1500 },
      { maxHistory: 5, maxHistorySize: 1000 },
    );
    const stream = await joinStream(url);
    await Promise.all(Array.from({ length: 9 }, () => hub.publish('count', 'x')));
    await Promise.all(Array.from({ length: 4 }, () => hub.publish('size', 'x'.repeat(400))));
    await hub.publish('room', 'secret');
    expect([await redis.command('LLEN', keyOf('count')), await redis.command('LLEN', keyOf('size'))]).toEqual(
      [5, 2],
    );
    await until(async () => (await redis.command('KEYS', keyOf('*'))).length === 1);
    await until(async () => !(await redis.command('LINDEX', keyOf('room'), '-1')).includes('secret'));
    expect((await joinStream(url, { lastEventId: stream.lastEventId })).first.event).toBe(
      'quayside-position',
    );
    await hub.close();
    await until(async () => (await redis.command('DBSIZE')) === 0);
  });

  it('give a gap for an id that is not theirs, and nothing of a topic that the peer lacks', async () => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(redis);
    const { lastEventId } = await joinStream(`${url}?topics=room,secret`);
    await hub.publish('secret', 'hidden');
    const forged = [`${lastEventId.slice(0, -11)}zzzzzzzzzzz`, `${lastEventId.slice(0, -11)}00000000000`];
    for (const id of ['1700000000000-0', '2~', '2~x', '2~-', `2~${'a'.repeat(17 * 500)}`, ...forged]) {
      expect((await joinStream(`${url}?topics=secret`, { lastEventId: id })).first.event).toBe('gap');
    }
    const stream = await joinStream(url, { lastEventId });
    await hub.publish('room', 'mine');
    expect([await stream.data.next(), await redis.command('LLEN', keyOf('secret'))]).toEqual(['mine', 2]);
  });

  it('serve a peer with more topics than an id holds, and give it a gap when it comes back', async () => {
    const { hub, url } = await nodeOn(await startRedis(), { maxResumeTopics: 1 });
    const stream = await joinStream(`${url}?topics=a,b`);
    await hub.publish('b', 'live');
    expect(await stream.events.next()).toEqual({ id: '2~-', data: 'live' });
    expect((await joinStream(`${url}?topics=a,b`, { lastEventId: '2~-' })).first.event).toBe('gap');
  });

  it("give the replay hook the publisher's own id when a log has lost the place", async () => {
    const hub = testHub({ backplane: backplane(await startRedis()), maxHistory: 1 });
    const rows = [1, 2, 3].map((row) => ({ id: `row~${row}`, data: `${row}` }));
    const replay = (_peer, id) => rows.slice(rows.findIndex((row) => row.id === id) + 1);
    const { url } = await listen(sse({ hub, open: (peer) => peer.subscribe('room'), replay }));
    const first = await joinStream(url);
    for (const { id, data } of rows) await hub.publish('room', data, { id });
    const second = await openStream(url, { lastEventId: (await first.events.next()).id });
    expect(await second.data.take(2)).toEqual(['2', '3']);
    await hub.publish('room', '4');
    expect([await second.data.next(), hub.stats().gaps]).toEqual(['4', 0]);
  });

  it('give a new client what was published during an async open', async () => {
    const slow = gate();
    const open = (peer) => slow.opened.then(() => peer.subscribe('room'));
    const { hub, url } = await nodeOn(await startRedis(), {}, {}, { open });
    const stream = await openStream(url);
    await hub.publish('room', 'meanwhile');
    slow.open();
    expect(await stream.data.next()).toBe('meanwhile');
  });
});

// Logs with these records exist in users' Redis servers, and ids like this in their clients. Never edit them.
const VERSION_2 = [
  '2 1700000000000000 0 1700000000000000 0 17\n{"kind":"start"}\n',
  '2 1700000000000001 1700000000000000 1700000000000000 26 26\n{"kind":"publish"}\ngröße',
  '2 1700000000000002 1700000000000001 1700000000000000 119 93\n{"kind":"publish","except":["00000000000000aa.1"],"event":"blob","id":"row-7","bytes":true}\n\n',
  '2 1700000000000003 1700000000000002 1700000000000000 136 17\n{"kind":"later"}\n',
  '2 1700000000000009 1700000000000003 1700000000000008 152 16\n{"kind":"loss"}\n',
];
const START_ID = '2~wyf3hs0gqll7vatq8';

describe.skipIf(!redisProgram)('format 2', () => {
  it('is replayed, and continued in the same form', async () => {
    const redis = await startRedis();
    // Only the stamps' age is not that of the samples: they would be trimmed at once.
    const recent = String(Date.now() - 1000).padEnd(15, '0');
    const renew = (text) => text.replaceAll('170000000000000', recent);
    const records = VERSION_2.map(renew);
    await redis.command('RPUSH', keyOf('room'), ...records);
    const { hub, url } = await nodeOn(redis, { checkInterval: 100 });
    expect(Number.parseInt(START_ID.slice(-11), 36)).toBe(1_700_000_000_000_000);
    const lastEventId = START_ID.slice(0, -11) + Number(`${recent}0`).toString(36).padStart(11, '0');
    const stream = await joinStream(url, { lastEventId });
    expect(await stream.events.take(3)).toMatchObject([
      { data: 'größe' },
      { id: expect.stringMatching(/^row-7~2~/), event: 'blob', data: 'Cg==' },
      { event: 'gap' },
    ]);
    await hub.publish('room', 'größe');
    await hub.publish('room', Buffer.of(10), { except: '00000000000000aa.1', event: 'blob', id: 'row-7' });
    const written = await redis.command('LRANGE', keyOf('room'), '-2', '-1');
    const withoutStamps = (record) => record.replace(/^2 \d+ \d+ \d+ \d+/, '');
    expect(written.map(withoutStamps)).toEqual(records.slice(1, 3).map(withoutStamps));

    // These two are stored with no notification, which only the periodic check makes up for.
    const stamp = Number(written[1].split(' ')[1]);
    await stream.data.take(2);
    await redis.command(
      'RPUSH',
      keyOf('room'),
      `2 ${stamp + 1} ${stamp} 0 0 2\n?\n`,
      `2 ${stamp + 2} ${stamp + 1} 0 0 24\n{"kind":"publish"}\nquiet`,
    );
    expect(await stream.data.next()).toBe('quiet');
    expect([stream.events.all.at(-2).event, hub.log[0].err?.code ?? hub.log[1].err.code]).toEqual([
      'gap',
      'UNREADABLE_ENTRY',
    ]);
  });
});
