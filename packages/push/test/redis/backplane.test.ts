import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { websocket } from '../../src/index.ts';
import { redisBackplane } from '../../src/redis.ts';
import { joinStream, openSocket, openStream } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { listen, testHub, until } from '../support/hub-server.ts';
import { freePort, redisProgram, startRedis, startRelay } from '../support/redis-server.ts';

const backplane = ({ port }, options) => redisBackplane(`redis://127.0.0.1:${port}`, options);
const nodeOn = (server, options, hubOptions) =>
  startNode({ backplane: backplane(server, options), ...hubOptions });
const untilDown = (hub) => until(() => hub.log.some(({ level }) => level === 'warn'));

it.each([
  ['url', undefined],
  ['url', 'http://user:hunter2@localhost'],
  ['url', 'redis://localhost/cache'],
  ['url', 'redis://localhost', { tls: {} }],
  ['storeTimeout', 'redis://localhost', { storeTimeout: 0 }],
])('names the option %s and shows no password, case %#', (name, url, options) => {
  expect(() => redisBackplane(url, options)).toThrow(new RegExp(`^(?!.*hunter2).*"${name}"`));
});

it('rejects what cannot be stored, and reports what nobody awaits', async () => {
  const hub = testHub({
    backplane: backplane({ port: await freePort() }, { storeTimeout: 1000, maxPendingSize: 2000 }),
  });
  void hub.publish('room', 'unheard');
  const waits = hub.publish('room', 'x'.repeat(2000));
  await expect(hub.publish('room', 'one too many')).rejects.toMatchObject({ code: 'BACKPLANE_FULL' });
  await expect(waits).rejects.toMatchObject({
    code: 'BACKPLANE_UNAVAILABLE',
    message: expect.stringMatching(/^Not stored.*ECONNREFUSED/),
  });
  const logged = new Set(hub.log.filter(({ level }) => level === 'error').map(({ err }) => err.code));
  expect([...logged]).toEqual(['BACKPLANE_FULL', 'BACKPLANE_UNAVAILABLE']);
});

it('is not ready while Redis cannot be reached, and says why', async () => {
  const hub = testHub({ backplane: backplane({ port: await freePort() }, { storeTimeout: 50 }) });
  await expect(hub.ready()).rejects.toMatchObject({
    code: 'BACKPLANE_UNAVAILABLE',
    message: expect.stringMatching(/^Redis is not available \(.+\)$/),
  });
  await hub.close();
  await expect(hub.ready()).rejects.toMatchObject({ code: 'HUB_CLOSED' });
});

describe.skipIf(!redisProgram)('two hubs', () => {
  it('are ready once they have read what is stored', async () => {
    const redis = await startRedis();
    await testHub({ backplane: backplane(redis) }).publish('room', 'stored');
    const hub = testHub({ backplane: backplane(redis) });
    await hub.ready();
    expect(hub.stats().history).toBe(1);
  });

  it('keep the four calls in one order between them', async () => {
    const redis = await startRedis();
    const [a, b] = [await nodeOn(redis), await nodeOn(redis)];
    const clients = [await openSocket(b.url), await joinStream(b.url)];
    const ids = b.hub.connectionIds();
    void a.hub.publish('room', '1');
    const sent = [a.hub.sendOne(ids[0], '2'), a.hub.sendOne(ids[1], '2')];
    void a.hub.sendAll(Buffer.of(0, 255));
    expect(await Promise.all([...sent, ...ids.map((id) => a.hub.stopOne(id))])).toEqual([
      true,
      true,
      true,
      true,
    ]);
    expect([await clients[0].ended, await clients[1].ended]).toEqual([[1000, ''], true]);
    expect(clients.map(({ data }) => data.all)).toEqual([
      ['1', '2', Buffer.of(0, 255)],
      ['1', '2', 'AP8='],
    ]);
    expect([await a.hub.sendOne(ids[0], 'gone'), a.hub.connectionIds()]).toEqual([false, []]);
  });

  it('reach their own peers too, and give false for a hub that is no more', async () => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(redis, {}, { receiptTimeout: 20_000 });
    const client = await openSocket(url);
    expect([await hub.sendOne(hub.connectionIds()[0], 'you'), await client.data.next()]).toEqual([
      true,
      'you',
    ]);
    const impatient = testHub({ backplane: backplane(redis), receiptTimeout: 50 });
    expect(await impatient.stopOne('0123456789abcdef.1')).toBe(false);
  });

  it('let a client resume on one that started later, without old events for new peers', async () => {
    const redis = await startRedis();
    const a = await nodeOn(redis);
    const lastEventId = await a.hub.publish('room', 'seen');
    await a.hub.publish('room', 'missed');
    await a.hub.close();
    const b = await nodeOn(redis);
    const resumed = await joinStream(b.url, { lastEventId });
    const fresh = await joinStream(b.url);
    await b.hub.publish('room', 'live');
    expect([await resumed.data.take(2), await fresh.data.next()]).toEqual([['missed', 'live'], 'live']);
  });

  it('are apart under different keys', async () => {
    const redis = await startRedis();
    const [a, b] = [await nodeOn(redis), await nodeOn(redis, { key: 'other' })];
    const stream = await joinStream(b.url);
    await a.hub.sendAll('a');
    await b.hub.sendAll('b');
    expect(await stream.data.next()).toBe('b');
  });

  it('deliver what was sent before close, and leave no connection', async () => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(redis);
    const stream = await joinStream(url);
    void hub.publish('room', 'last');
    await hub.close();
    expect([await stream.ended, stream.data.all, hub.log]).toEqual([true, ['last'], []]);
    await until(async () => (await redis.command('INFO', 'clients')).includes('connected_clients:1\r'));
  });

  it('bound the stream by count and by size', async () => {
    const redis = await startRedis();
    const hub = testHub({ backplane: backplane(redis) });
    await Promise.all(Array.from({ length: 10_500 }, (_, count) => hub.publish('room', count)));
    expect(await redis.command('XLEN', 'quayside:push')).toBe(10_000);
    for (let count = 0; count < 7; count++) await hub.publish('room', 'x'.repeat(4 * 1024 * 1024));
    expect(await redis.command('XLEN', 'quayside:push')).toBe(4);
  });

  it('name a wrong password as the cause, without showing it', async () => {
    const { port } = await startRedis('--requirepass', 'right');
    const hubWith = (password, options) =>
      testHub({
        backplane: redisBackplane(`redis://:${password}@127.0.0.1:${port}/2`, options),
      });
    const hub = hubWith('hunter2', { storeTimeout: 2000 });
    await expect(hub.publish('room', 'x')).rejects.toThrow('WRONGPASS');
    expect(inspect(hub.log, { depth: 9 })).not.toContain('hunter2');
    expect(await hubWith('right').publish('room', 'x')).toMatch(/^\d+-\d+$/);
  });
});

describe.skipIf(!redisProgram)('a hub whose link fails', () => {
  async function behindRelay(options) {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    return {
      redis,
      relay,
      direct: testHub({ backplane: backplane(redis) }),
      ...(await nodeOn(relay, options)),
    };
  }

  it('catches up after a cut, and stores what was published meanwhile', async () => {
    const { relay, direct, hub, url } = await behindRelay();
    const clients = [await joinStream(url), await openSocket(url)];
    relay.cut();
    await untilDown(hub);
    await direct.publish('room', 'theirs');
    const stored = hub.publish('room', 'ours');
    relay.mend();
    await stored;
    for (const client of clients) expect(await client.data.take(2)).toEqual(['theirs', 'ours']);
    expect([hub.stats().gaps, hub.log.map(({ level }) => level)]).toEqual([0, ['warn', 'info']]);
  });

  it('notices a link that goes silent', async () => {
    const { relay, direct, hub, url } = await behindRelay({ storeTimeout: 2000 });
    const stream = await joinStream(url);
    await hub.publish('other', 'connects the writer');
    relay.freeze();
    await direct.publish('room', 'meanwhile');
    await expect(hub.publish('room', 'lost')).rejects.toThrow(/^Perhaps not stored/);
    relay.mend();
    expect(await stream.data.next()).toBe('meanwhile');
  });

  it('waits for Redis before it judges an id that it has not seen', async () => {
    const { relay, direct, hub, url } = await behindRelay();
    await joinStream(url);
    relay.cut();
    await untilDown(hub);
    const lastEventId = await direct.publish('room', 'seen elsewhere');
    await direct.publish('room', 'missed');
    const stream = await openStream(url, { lastEventId });
    relay.mend();
    expect(await stream.events.take(2)).toMatchObject([{ event: 'quayside-position' }, { data: 'missed' }]);
  });

  it('sends such a client away to try again, with its id intact, if Redis stays away', async () => {
    const { url } = await nodeOn({ port: await freePort() }, { storeTimeout: 50 });
    const stream = await openStream(url, { lastEventId: '1-0' });
    expect([await stream.ended, stream.text]).toEqual([true, '']);
  });

  it('gives peers that join before it has first connected all that is new, and nothing old', async () => {
    const redis = await startRedis();
    await redis.command(
      'XADD',
      'quayside:push',
      '1-0',
      'v',
      '1',
      'prev',
      '0-1',
      'kind',
      'all',
      'text',
      'old',
    );
    const direct = testHub({ backplane: backplane(redis) });
    const relay = await startRelay(redis.port);
    relay.cut();
    const { url } = await nodeOn(relay);
    const clients = [await openStream(url), await openSocket(url)];
    await direct.publish('room', 'early');
    relay.mend();
    for (const client of clients) expect(await client.data.next()).toBe('early');
  });

  it('signals a gap on both transports when the stream was trimmed meanwhile', async () => {
    const { redis, relay, direct, hub, url } = await behindRelay();
    const custom = await listen(websocket({ hub, gap: (peer) => peer.send('reload') }));
    const [stream, socket, told] = [
      await joinStream(url),
      await openSocket(url),
      await openSocket(custom.url),
    ];
    relay.cut();
    await untilDown(hub);
    await Promise.all([direct.publish('room', 'trimmed'), direct.publish('room', 'kept')]);
    await redis.command('XTRIM', 'quayside:push', 'MAXLEN', '1');
    relay.mend();
    expect(await stream.events.take(2)).toMatchObject([{ event: 'gap' }, { data: 'kept' }]);
    expect([await socket.ended, await told.data.next()]).toEqual([[1013, 'Events were missed'], 'reload']);
  });
});

describe.skipIf(!redisProgram)('when Redis is killed', () => {
  it.each([
    ['all its data', 'no gap', ['SAVE', 'SAVE'], []],
    ['an older snapshot', 'a gap', ['SAVE', 'PING'], [{ event: 'gap' }]],
    ['nothing', 'a gap', ['PING', 'PING'], [{ event: 'gap' }]],
  ])('and comes back with %s, there is %s', async (_, __, commands, expected) => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(redis);
    const stream = await joinStream(url);
    let lastEventId;
    for (const command of commands) {
      lastEventId = await hub.publish('room', 'before');
      await stream.events.next();
      await redis.command(command);
    }
    await redis.kill();
    await untilDown(hub);
    await redis.start();
    await hub.publish('room', 'after');
    expect(await stream.events.take(expected.length + 1)).toMatchObject([...expected, { data: 'after' }]);
    const { first } = await joinStream((await nodeOn(redis)).url, { lastEventId });
    expect(first.event).toBe(expected[0]?.event ?? 'quayside-position');
  });

  it('and comes back older, the gap is signalled without waiting for a publish', async () => {
    const redis = await startRedis();
    const { hub, url } = await nodeOn(redis);
    const stream = await joinStream(url);
    await redis.command('SAVE');
    await hub.publish('room', 'not saved');
    await stream.events.next();
    await redis.kill();
    await redis.start();
    expect(await stream.events.next()).toMatchObject({ event: 'gap' });
  });

  it('and comes back older, a hub that never read the lost event signals the gap too, once', async () => {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    const [publisher, other, behind] = [await nodeOn(redis), await nodeOn(redis), await nodeOn(relay)];
    const [witness, stream] = [await joinStream(other.url), await joinStream(behind.url)];
    await redis.command('SAVE');
    relay.cut();
    await publisher.hub.publish('room', 'not saved');
    await witness.events.next();
    await redis.kill();
    await untilDown(publisher.hub);
    await redis.start();
    await publisher.hub.publish('room', 'after');
    relay.mend();
    for (const { events } of [witness, stream]) {
      expect(await events.take(2)).toMatchObject([{ event: 'gap' }, { data: 'after' }]);
    }
    expect(await redis.command('XLEN', 'quayside:push')).toBe(3);
  });
});
