import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { redisBackplane } from '../src/redis.ts';
import { joinStream, openSocket, openStream } from './support/hub-clients.ts';
import { startNode } from './support/hub-node.ts';
import { redisProgram, startRedis, startRelay } from './support/redis-server.ts';

// The promise: each subscriber gets each event once and in order, and an SSE client that reconnects gets
// what it missed or is told of a gap.

const TOPICS = [['a'], ['a', 'b'], ['b']];
const node = fc.nat(1);
const client = fc.nat(TOPICS.length - 1);
const step = (name, fields) => fc.record({ name: fc.constant(name), ...fields });
const schedules = fc.record({
  maxHistory: fc.constantFrom(3, 10_000),
  steps: fc.array(
    fc.oneof(
      {
        weight: 4,
        arbitrary: step('publish', { node, topic: fc.constantFrom('a', 'b', undefined), count: fc.nat(6) }),
      },
      { weight: 2, arbitrary: step('resume', { node, client }) },
      step('drop', { client }),
      step('terminate', { node }),
      step('connect', { node, client }),
      step('settle', {}),
      step('turn', {}),
      step('cut', {}),
    ),
    { maxLength: 40, size: 'max' },
  ),
});

/** Subscribes over several turns, so that events are published while peers are not yet live. */
async function open(peer) {
  for (const topic of peer.request.query.get('topics').split(',')) {
    if (peer.transport === 'sse') await nextTurn();
    peer.subscribe(topic);
  }
}

/** Plays a schedule. Gives what was published, and what each client saw. */
async function play(steps, nodes, cutLink) {
  const published = [];
  const sockets = [];
  const at = (index) => nodes[index % nodes.length];
  const urlOf = (node, client) => `${at(node).url}?topics=${TOPICS[client].join(',')}`;
  const streams = await Promise.all(
    TOPICS.map(async (_, client) => [await joinStream(urlOf(client, client))]),
  );
  const actions = {
    publish({ node, topic, count }) {
      const { hub } = at(node);
      for (let left = count; left >= 0; left--) {
        const data = String(published.length);
        const stored = topic === undefined ? hub.sendAll(data) : hub.publish(topic, data);
        published.push({ data, topic, hub, stored: stored.catch(() => undefined) });
      }
    },
    async resume({ node, client }) {
      const last = streams[client].at(-1);
      last.drop();
      streams[client].push(await openStream(urlOf(node, client), { lastEventId: last.lastEventId }));
    },
    drop: ({ client }) => streams[client].at(-1).drop(),
    terminate: ({ node }) =>
      at(node)
        .hub.peers()
        .find(({ transport }) => transport === 'sse')
        ?.terminate(),
    async connect({ node, client }) {
      sockets.push({ client, socket: await openSocket(urlOf(node, client)), since: published.length });
    },
    settle: () => Promise.all(published.map(({ stored }) => stored)),
    turn: () => nextTurn(),
    cut: cutLink,
  };
  for (const { name, ...fields } of steps) await actions[name](fields);

  await actions.settle();
  for (const client of TOPICS.keys()) await actions.resume({ node: client, client });
  const end = await nodes[0].hub.sendAll('end');
  for (const { socket } of sockets) while ((await socket.data.next()) !== 'end');
  for (const list of streams) while (list.at(-1).lastEventId !== end) await list.at(-1).events.next();
  await Promise.all(nodes.map(({ hub, server }) => hub.close().then(() => server.close())));
  for (const event of published) event.id = await event.stored;
  return { published: [...published, { data: 'end', id: end }], sockets, streams };
}

/** `log` is every entry that was stored, in order. */
function expectPromiseKept({ published, sockets, streams }, log, maxHistory) {
  const isFor = (client) => (entry) =>
    entry.data !== undefined && [undefined, ...TOPICS[client]].includes(entry.topic);
  const texts = (entries) => entries.map(({ data }) => data);
  const placeOf = (id) => log.findIndex((entry) => entry.id === id);

  expect(new Set(texts(log).filter(Boolean)).size).toBe(texts(log).filter(Boolean).length);
  for (const source of new Set(published.map(({ hub }) => hub))) {
    const confirmed = published.filter(({ hub, id }) => hub === source && id !== undefined);
    expect(texts(log.filter((entry) => confirmed.some(({ id }) => id === entry.id)))).toEqual(
      texts(confirmed),
    );
  }

  for (const { client, socket, since } of sockets) {
    const due = texts(log.filter(isFor(client)));
    expect(socket.data.all).toEqual(due.slice(-socket.data.all.length));
    const later = due.filter((data) => Number(data) >= since);
    expect(socket.data.all).toEqual(expect.arrayContaining(later));
  }

  streams.forEach((connections, client) => {
    let place = 0;
    for (const { event, id, data } of connections.flatMap(({ events }) => events.all)) {
      const next = placeOf(id);
      expect(next).toBeGreaterThanOrEqual(place);
      const passed = texts(log.slice(place + 1, next + 1).filter(isFor(client)));
      if (event === 'gap') expect(next - place).toBeGreaterThan(maxHistory);
      else expect(passed).toEqual(event === undefined ? [data] : []);
      place = next;
    }
    expect(log[place].data).toBe('end');
  });
}

it('holds under any schedule on one hub', async () => {
  await fc.assert(
    fc.asyncProperty(schedules, async ({ maxHistory, steps }) => {
      const seen = await play(steps, [await startNode({ maxHistory }, { open })], () => {});
      expectPromiseKept(seen, [{ id: seen.streams[0][0].first.id }, ...seen.published], maxHistory);
    }),
  );
}, 120_000);

describe.skipIf(!redisProgram)('with Redis', () => {
  it('holds under any schedule on two hubs, one of which keeps losing its link', async () => {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    let runs = 0;
    function cutLink() {
      relay.cut();
      relay.mend();
    }
    await fc.assert(
      fc.asyncProperty(schedules, async ({ maxHistory, steps }) => {
        const key = `run:${++runs}`;
        const start = ({ port }) =>
          startNode(
            { maxHistory, backplane: redisBackplane(`redis://127.0.0.1:${port}`, { key }) },
            { open },
          );
        const seen = await play(steps, [await start(redis), await start(relay)], cutLink);
        const log = (await redis.command('XRANGE', key, '-', '+')).map(([id, fields]) => {
          const valueOf = (name) => (fields.includes(name) ? fields[fields.indexOf(name) + 1] : undefined);
          return { id, topic: valueOf('topic'), data: valueOf('text') };
        });
        expectPromiseKept(seen, log, maxHistory);
      }),
      { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 5) },
    );
  }, 120_000);
});
