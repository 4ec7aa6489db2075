import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { websocket } from '../../src/index.ts';
import { redisBackplane } from '../../src/redis.ts';
import { openSocket, shake } from '../support/hub-clients.ts';
import { gate, listen, testHub } from '../support/hub-server.ts';
import { redisProgram, startRedis } from '../support/redis-server.ts';
import { idleLink, openLink, read, relay } from './support.ts';

async function start(options, hubOptions) {
  const hub = testHub(hubOptions);
  const open = (peer) => ['a', 'b'].forEach((topic) => peer.subscribe(topic));
  const message = (peer, data) => peer.send(data);
  const server = await listen(websocket({ hub, resume: true, open, message, ...options }));
  return { hub, server, url: server.url };
}

it.each([false, true])(
  'gives names, ids, text and bytes as they were sent, with compress %s',
  async (compress) => {
    const { hub, url } = await start({ compress });
    const link = await openLink(url);
    const texts = ['', '\n', '=1\nname\nline\r\n', '\ufeffgröße 🙂', 'long '.repeat(5000)];
    const bytes = [new Uint8Array(), Uint8Array.of(10, 10, 0, 255), new Uint8Array(5000).fill(10)];
    for (const data of [...texts, ...bytes]) {
      for (const event of [undefined, 'größe']) {
        const id = await hub.publish('a', data, { event });
        expect(await link.events.next()).toEqual({ type: event ?? 'message', id, data });
      }
      link.send(data);
      expect(await link.events.next()).toEqual({ type: 'message', id: link.lastEventId, data });
    }
  },
);

it('gives a plain client of the same route the data alone', async () => {
  const { hub, url } = await start();
  const [link, plain] = [await openLink(url), await openSocket(`${url}/?lastEventId=unknown`)];
  await hub.publish('a', 'text', { event: 'note' });
  await hub.sendAll(Uint8Array.of(1));
  expect(await plain.data.take(2)).toEqual(['text', Buffer.of(1)]);
  expect(await link.data(2)).toEqual(['text', Uint8Array.of(1)]);
});

describe("the app's subprotocols", () => {
  it.each([
    ['v2', ['v2', 'v1'], ['v1', 'v2']],
    ['v1', (offered) => offered.at(-1), ['v2', 'v1']],
    [undefined, ['v3'], ['v1']],
    [undefined, (offered) => offered[0], []],
  ])('agree on %s beside resume, case %#', async (agreed, protocols, offered) => {
    const { hub, url } = await start({ protocols });
    const link = await openLink(url, { protocols: offered });
    expect([link.protocol, hub.peers()[0].protocol]).toEqual([agreed, agreed]);
  });

  it('never include resume on a route that lacks it, and the link says so', async () => {
    const { url } = await start({ resume: false, protocols: (offered) => offered.at(-1) });
    const { headers } = await shake(url, { 'Sec-WebSocket-Protocol': 'chat, quayside.resume.1' });
    expect(headers['sec-websocket-protocol']).toBe('chat');
    const error = await idleLink(url, { protocols: ['chat'] }).reaches('waiting');
    expect(error.message).toContain('resume: true');
  });
});

it('resumes a link that drops before its first event, and only on its own topics', async () => {
  const { hub, url } = await start();
  const link = await openLink(url);
  hub.peers()[0].terminate();
  await Promise.all([hub.publish('a', '1'), hub.publish('other', 'no'), hub.sendAll('2')]);
  await link.reaches('open');
  await hub.publish('b', '3');
  expect(await link.data(3)).toEqual(['1', '2', '3']);
});

it('starts from a saved id, as an option or in the URL, and leaves the rest of the query alone', async () => {
  const { hub, url } = await start();
  const id = await hub.publish('a', 'seen', { id: 'größe &+#%1' });
  await hub.publish('a', 'missed');
  const links = [
    await openLink(`${url}/?q=a%20b`, { lastEventId: id }),
    await openLink(`${url}/?lastEventId=${encodeURIComponent(id)}&q=a%20b`),
  ];
  for (const link of links) expect(await link.data(1)).toEqual(['missed']);
  for (const peer of hub.peers()) expect(peer.request.search).toMatch(/^\?q=a%20b&lastEventId=[^&]+$/);
  for (const peer of hub.peers()) peer.terminate();
  await hub.publish('a', 'next');
  for (const link of links) expect(await link.data(1)).toEqual(['next']);
});

it.each(['unknown', 'a\nb\0', 'x'.repeat(5000)])(
  'tells of one gap for an id that it lacks, case %#',
  async (id) => {
    const { hub, url } = await start();
    const link = await openLink(url, { lastEventId: id });
    await hub.publish('a', '1');
    expect(await link.events.take(2)).toMatchObject([{ type: 'gap', data: '{}' }, { data: '1' }]);
    hub.peers()[0].terminate();
    await hub.publish('a', '2');
    expect(await link.data(1)).toEqual(['2']);
  },
);

it('tells of a gap when more was missed than the history holds', async () => {
  const { hub, url } = await start({}, { maxHistory: 1 });
  const link = await openLink(url);
  hub.peers()[0].terminate();
  await Promise.all([hub.sendAll('a'), hub.sendAll('b')]);
  expect((await link.events.next()).type).toBe('gap');
});

it("replays from the app's own store", async () => {
  const replay = (peer, id) => [{ id: 'order-2', data: `${peer.transport} after ${id}` }];
  const { hub, url } = await start({ replay });
  const link = await openLink(url, { lastEventId: 'order-1' });
  await hub.publish('a', 'live');
  expect(await link.data(2)).toEqual(['websocket after order-1', 'live']);
  for (const options of [{ hub }, { resume: true }]) {
    expect(() => websocket({ ...options, replay })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION' }),
    );
  }
});

it('holds events and messages until open has settled', async () => {
  const [entered, allowed] = [gate(), gate()];
  const open = (peer) => (entered.open(), allowed.opened.then(() => peer.subscribe('a')));
  const { hub, url } = await start({ open, message: (_peer, data) => hub.publish('a', data) });
  const link = read(idleLink(url));
  link.send('second');
  await entered.opened;
  await hub.publish('a', 'first');
  allowed.open();
  expect(await link.data(2)).toEqual(['first', 'second']);
});

it('serves a route that has no hub', async () => {
  const link = await openLink((await start({ hub: undefined, open: undefined })).url);
  link.send({ a: 1 });
  expect(await link.events.next()).toEqual({ type: 'message', id: '', data: '{"a":1}' });
});

describe.for([
  ['in memory', undefined],
  ['on Redis', {}],
  ['on sharded Redis', { sharded: true }],
])('%s', ([, redis]) => {
  it.skipIf(redis && !redisProgram)(
    'gives each event once and in order, through cuts and a deploy',
    async () => {
      const store = redis && (await startRedis());
      const backplane = () => store && redisBackplane(store.url, redis);
      const first = await start({}, { backplane: backplane() });
      const second = store ? await start({}, { backplane: backplane() }) : await start({ hub: first.hub });
      const publisher = store ? second.hub : first.hub;
      const front = await relay(first.url);
      const link = await openLink(front.url);
      const sent = { a: [], b: [] };
      let stopped;
      for (let count = 0; count < 400; count++) {
        const topic = count % 3 === 0 ? 'a' : 'b';
        sent[topic].push(String(count));
        await publisher.publish(topic, String(count), { event: topic });
        if (count % 4 === 0) await sleep(1);
        if (count % 70 === 0) front.cut();
        if (count !== 200) continue;
        front.target = second.url;
        stopped = first.server.close();
      }
      const received = { a: [], b: [] };
      for (const { type, data } of await link.events.take(400)) received[type].push(data);
      expect(received).toEqual(sent);
      await publisher.publish('a', 'last');
      expect(await link.data(1)).toEqual(['last']);
      await stopped;
    },
  );
});
