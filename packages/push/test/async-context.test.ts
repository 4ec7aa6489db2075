import { AsyncLocalStorage } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { eventStream, sse, websocket } from '../src/index.ts';
import { redisBackplane } from '../src/redis.ts';
import { HOSTS } from './support/hosts.ts';
import { joinStream, openSocket, openStream } from './support/hub-clients.ts';
import { arrivals, gate, keptLog, testHub, until } from './support/hub-server.ts';
import { redisProgram, startRedis } from './support/redis-server.ts';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

const storage = new AsyncLocalStorage<{ user: string }>();
const current = () => storage.getStore()?.user;
const as = (user, action) => storage.run({ user }, action);
const userOf = ({ request }) => request.query.get('user');

const WAYS = {
  run: (store, next) => storage.run(store, next),
  enterWith(store, next) {
    storage.enterWith(store);
    return next();
  },
};
const CASES = HOSTS.flatMap(([host, listen]) => Object.keys(WAYS).map((way) => [host, way, listen]));

describe.each(CASES)('on %s, with a store set by %s', (_host, way, listen) => {
  /** Gives each request a store that names its `?user`. */
  async function serveUsers(handler) {
    const stores = new Map();
    const { url } = await listen((request) => {
      const store = { user: request.query.get('user') };
      stores.set(store.user, new WeakRef(store));
      return WAYS[way](store, () => handler(request));
    });
    const collected = (user) => until(() => (collectGarbage(), stores.get(user).deref() === undefined));
    return { at: (user) => `${url}/?user=${user}`, collected };
  }

  /** Both transports on one hub. `seen` has `callback:the peer's user:the store's user` for each call. */
  async function start(hubOptions, options) {
    const seen: string[] = [];
    const note = (name) => (peer) => {
      seen.push(`${name}:${userOf(peer)}:${current()}`);
      storage.enterWith({ user: 'left behind' });
    };
    const hub = as('hub', () => testHub({ onJoin: note('onJoin'), onLeave: note('onLeave'), ...hubOptions }));
    const shared = { hub, open: note('open'), close: note('close') };
    const sockets = websocket({ ...shared, message: note('message'), gap: note('gap'), ...options });
    const streams = sse({ ...shared, replay: note('replay') });
    const server = await serveUsers((request) => (request.upgrade ? sockets : streams)(request));
    const calls = async (name, count) => {
      const matching = () => seen.filter((call) => call.startsWith(`${name}:`));
      await until(() => matching().length >= count);
      return matching()
        .map((call) => call.slice(name.length + 1))
        .toSorted();
    };
    return { ...server, hub, calls };
  }

  const inMemory = async () => ({});
  const onRedis = async () => ({ backplane: redisBackplane((await startRedis()).url) });

  describe.each([
    ['in memory', inMemory],
    ['on Redis', onRedis],
  ])('a hub %s', (_kind, hubOptions) => {
    const unavailable = hubOptions === onRedis && !redisProgram;

    it.skipIf(unavailable).each([
      ['stopOne', (hub) => hub.connectionIds().map((id) => hub.stopOne(id))],
      ['peer.close', (hub) => hub.peers().map((peer) => peer.close())],
      ['peer.terminate', (hub) => hub.peers().map((peer) => peer.terminate())],
      ['hub.close', (hub) => [hub.close()]],
    ])("keeps each callback in its giver's context when another user calls %s", async (_call, stop) => {
      const { hub, at, calls } = await start(await hubOptions());
      const socket = await openSocket(at('ann'));
      await joinStream(at('bob'), { lastEventId: 'unknown' });
      socket.send('one');
      socket.send('two');
      expect(await calls('message', 2)).toEqual(['ann:ann', 'ann:ann']);
      expect(await calls('replay', 1)).toEqual(['bob:bob']);
      await as('eve', () => Promise.all([hub.sendAll('bye'), ...stop(hub)]));
      for (const name of ['open', 'close']) expect(await calls(name, 2)).toEqual(['ann:ann', 'bob:bob']);
      for (const name of ['onJoin', 'onLeave']) expect(await calls(name, 2)).toEqual(['ann:hub', 'bob:hub']);
    });

    it.skipIf(unavailable)(
      'lets go of the store of the peer that started its clock and sent first',
      async () => {
        const open = (peer) => userOf(peer) === 'ann' && hub.sendAll('hello');
        const { hub, at, calls, collected } = await start(await hubOptions(), { open });
        const first = await openSocket(at('ann'));
        await first.data.next();
        await openSocket(at('bob'));
        first.close();
        await calls('onLeave', 1);
        await collected('ann');
        expect(hub.stats().peers).toBe(1);
      },
    );
  });

  it.skipIf(!redisProgram)("tells of a gap in the peer's context", async () => {
    const redis = await startRedis();
    const { hub, at, calls } = await start({ backplane: redisBackplane(redis.url) });
    const socket = await openSocket(at('ann'));
    await hub.sendAll('before');
    await socket.data.next();
    await redis.command('FLUSHALL');
    await as('eve', () => hub.sendAll('after'));
    expect(await calls('gap', 1)).toEqual(['ann:ann']);
  });

  it('keeps peers apart while their messages queue to be inflated', async () => {
    const { at, calls } = await start({}, { compress: true });
    const users = Array.from({ length: 24 }, (_, index) => `user${index}`);
    const sockets = await Promise.all(users.map((user) => openSocket(at(user))));
    for (const socket of sockets) socket.send('x'.repeat(100_000));
    expect(await calls('message', 24)).toEqual(users.map((user) => `${user}:${user}`).toSorted());
  });

  it.each([
    ['QUEUE_FULL', { maxQueueSize: 1024, closeTimeout: 200 }],
    ['SEND_TIMEOUT', { maxQueueSize: Infinity, sendTimeout: 100 }],
  ])("drops and logs a slow peer in that peer's context, for %s", async (code, limits) => {
    const warnings: string[] = [];
    const logger = { ...keptLog().logger, warn: ({ err }) => warnings.push(`${err.code}:${current()}`) };
    const { hub, at, calls } = await start({ ...limits, logger });
    (await openSocket(at('ann'))).pause();
    (await joinStream(at('bob'))).response.pause();
    const piece = Buffer.alloc(6 * 1024 * 1024);
    as('eve', () => [1, 2, 3, 4].map(() => hub.sendAll(piece)));
    expect(await calls('close', 2)).toEqual(['ann:ann', 'bob:bob']);
    expect(warnings.toSorted()).toEqual([`${code}:ann`, `${code}:bob`]);
  });

  it('reads and cancels the source of an eventStream() in the context of its request', async () => {
    const seen = arrivals();
    const wake = gate();
    const { at, collected } = await serveUsers((request) => {
      let reads = 0;
      const user = request.query.get('user');
      const source = {
        [Symbol.asyncIterator]: () => source,
        next() {
          if (reads++ === 0) return wake.opened.then(() => ({ value: 'x'.repeat(100_000) }));
          seen.put(`next:${user}:${current()}`);
          return new Promise(() => {});
        },
        return: () => seen.put(`return:${user}:${current()}`),
      };
      return eventStream(request, source);
    });
    const [first] = [await openStream(at('ann')), await openStream(at('bob'))];
    as('eve', wake.open);
    expect(new Set(await seen.take(2))).toEqual(new Set(['next:ann:ann', 'next:bob:bob']));
    first.drop();
    expect(await seen.next()).toBe('return:ann:ann');
    await collected('ann');
  });
});
