import { describe, expect, it } from 'vitest';
import { sse } from '../../src/index.ts';
import { joinStream, openStream } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { gate, listen, testHub } from '../support/hub-server.ts';

const publishAll = (hub, values) => Promise.all(values.map((value) => hub.publish('room', value)));
const subscribe = (peer) => peer.subscribe('room');

describe('the history', () => {
  it('serves a client that dropped before its first event, with its own topics and sendAll', async () => {
    const { hub, url } = await startNode();
    await hub.publish('room', 'before');
    const first = await joinStream(url);
    expect(first.first).toEqual({ event: 'quayside-position', id: expect.any(String), data: '{}' });
    first.drop();
    await Promise.all([hub.publish('room', 'a'), hub.publish('other', 'b'), hub.sendAll('c')]);
    const second = await joinStream(url, { lastEventId: first.lastEventId });
    expect(second.first).toEqual(first.first);
    expect(await second.data.take(2)).toEqual(['a', 'c']);
  });

  it('gives 4, 5 and 6 once each when 6 is published during an async open, with sendOne in its turn', async () => {
    const slow = gate();
    const { hub, url } = await startNode({}, { open: (peer) => slow.opened.then(() => subscribe(peer)) });
    const ids = await publishAll(hub, [1, 2, 3, 4, 5]);
    const stream = await joinStream(url, { lastEventId: ids[2] });
    const [id] = hub.connectionIds();
    await Promise.all([
      hub.sendOne(id, 'you'),
      hub.publish('room', 6),
      hub.stopOne(id),
      hub.publish('room', 7),
    ]);
    slow.open();
    expect(await stream.ended).toBe(true);
    expect(stream.data.all).toEqual(['4', '5', 'you', '6']);
  });

  it("replays a backlog far larger than the peer's queue, while more is published", async () => {
    const { hub, url } = await startNode({ maxQueueSize: 32 * 1024, maxHistorySize: Infinity });
    const values = Array.from({ length: 2100 }, (_, index) => `${index} `.padEnd(8000, 'x'));
    const [lastEventId] = await publishAll(hub, ['seen', ...values.slice(0, 2000)]);
    const stream = await joinStream(url, { lastEventId });
    const received = [];
    for (const value of values.slice(2000)) {
      await hub.publish('room', value);
      received.push(await stream.data.next());
    }
    received.push(...(await stream.data.take(2000)));
    expect(received.map((value) => Number.parseInt(value))).toEqual([...values.keys()]);
    expect(hub.stats()).toMatchObject({ dropped: 0, gaps: 0 });
  });

  it("resumes from an id of the publisher's own, in any script", async () => {
    const { hub, url } = await startNode();
    expect(await hub.publish('room', 'a', { id: '行1' })).toBe('行1');
    await hub.publish('room', 'b', { id: '行2' });
    const stream = await joinStream(url, { lastEventId: Buffer.from('行1').toString('latin1') });
    expect(await stream.events.next()).toEqual({ id: '行2', data: 'b' });
  });

  it('does not hold a call to one peer behind its open when no event comes before it', async () => {
    const { hub, url } = await startNode({}, { open: () => new Promise(() => {}) });
    await hub.publish('room', 'before');
    const stream = await joinStream(url);
    const [id] = hub.connectionIds();
    await Promise.all([hub.sendOne(id, 'you'), hub.stopOne(id)]);
    expect([await stream.ended, stream.data.all]).toEqual([true, ['you']]);
  });

  it('does not let an open that never settles put off stopOne for ever', async () => {
    const { hub, url } = await startNode({ sendTimeout: 50 }, { open: () => new Promise(() => {}) });
    const stream = await joinStream(url);
    await Promise.all([hub.publish('room', 'comes first'), hub.stopOne(hub.connectionIds()[0])]);
    expect(await stream.ended).toBe(false);
    expect(hub.log).toMatchObject([{ err: { code: 'SEND_TIMEOUT' } }]);
  });

  it('drops a peer for which too many calls wait behind its open', async () => {
    const { hub, url } = await startNode({ maxQueueSize: 100 }, { open: () => new Promise(() => {}) });
    const stream = await joinStream(url);
    const [id] = hub.connectionIds();
    await hub.publish('room', 'comes first');
    for (let count = 0; count < 5; count++) await hub.sendOne(id, 'x'.repeat(60));
    expect([await stream.ended, hub.stats().dropped]).toEqual([false, 1]);
  });
});

describe('a gap', () => {
  it.each([
    ['too old by count', { maxHistory: 2 }, (ids) => ids[0]],
    ['too old by size', { maxHistorySize: 60 }, (ids) => ids[0]],
    ['unknown', {}, () => 'what?'],
    ['from before a restart', {}, () => testHub().publish('room', 'x')],
  ])('comes first for an id that is %s, and live events follow', async (_, options, pick) => {
    const { hub, url } = await startNode(options);
    const ids = await publishAll(hub, [1, 2, 3, 4]);
    const stream = await joinStream(url, { lastEventId: await pick(ids) });
    expect(stream.first).toEqual({ event: 'gap', id: ids[3], data: '{}' });
    await hub.publish('room', 'live');
    expect([await stream.data.next(), hub.stats().gaps]).toEqual(['live', 1]);
  });

  it('does not come when just what was missed is left', async () => {
    const { hub, url } = await startNode({ maxHistory: 2 });
    const ids = await publishAll(hub, [1, 2, 3, 4]);
    const stream = await joinStream(url, { lastEventId: ids[1] });
    expect([await stream.data.take(2), hub.stats().gaps]).toEqual([['3', '4'], 0]);
  });

  it('comes when the history overtakes a peer that is not yet live', async () => {
    const slow = gate();
    const { hub, url } = await startNode(
      { maxHistory: 2 },
      { open: (peer) => (subscribe(peer), slow.opened) },
    );
    const stream = await joinStream(url);
    const ids = await publishAll(hub, [1, 2, 3]);
    slow.open();
    expect(await stream.events.next()).toMatchObject({ event: 'gap', id: ids[2] });
  });
});

describe('the replay hook', () => {
  async function withStore(replay) {
    const hub = testHub({ maxHistory: 3 });
    const store = [];
    const publish = async (data) => void store.push({ id: await hub.publish('room', data), data });
    const { url } = await listen(
      sse({ hub, open: subscribe, replay: (_peer, id) => replay(store, id, publish) }),
    );
    for (const data of 'abcdef') await publish(data);
    return { hub, store, url };
  }

  it('joins the store to live events with no loss or repeat', async () => {
    const { hub, store, url } = await withStore(async function* (rows, id, publish) {
      await publish('g');
      const found = rows.slice(rows.findIndex((row) => row.id === id) + 1);
      await publish('h');
      yield* found;
    });
    const stream = await joinStream(url, { lastEventId: store[0].id });
    expect((await stream.data.take(7)).join('')).toBe('bcdefgh');
    await hub.publish('room', 'i');
    expect([await stream.data.next(), hub.stats().gaps]).toEqual(['i', 0]);
  });

  it('does not repeat an event that the store had before it was published', async () => {
    const { hub, store, url } = await withStore(() => [{ id: 'row-7', data: 'g' }]);
    const stream = await joinStream(url, { lastEventId: store[0].id });
    expect(await stream.data.next()).toBe('g');
    await hub.publish('room', 'g', { id: 'row-7' });
    await hub.publish('room', 'h', { id: 'row-8' });
    expect(await stream.data.next()).toBe('h');
  });

  it('keeps an event that the store lacks, when it is published during the replay before one that it has', async () => {
    const { hub, store, url } = await withStore(async (rows, _id, publish) => {
      await hub.sendAll('!');
      await publish('g');
      return rows.slice(1);
    });
    const stream = await joinStream(url, { lastEventId: store[0].id });
    expect((await stream.data.take(6)).join('')).toBe('bcdef!');
    await hub.publish('room', 'h');
    expect([await stream.data.take(2), hub.stats().gaps]).toEqual([['g', 'h'], 0]);
  });

  it('stays with the store while more is published than the history holds', async () => {
    const { hub, store, url } = await withStore(async (rows, _id, publish) => {
      for (const data of 'ghijk') await publish(data);
      return rows.slice(1);
    });
    const stream = await joinStream(url, { lastEventId: store[0].id });
    expect((await stream.data.take(10)).join('')).toBe('bcdefghijk');
    await hub.publish('room', 'l');
    expect([await stream.data.next(), hub.stats().gaps]).toEqual(['l', 0]);
  });

  it('makes up from the history for a store that lags', async () => {
    const { store, url } = await withStore((rows) => rows.slice(1, 4));
    const stream = await joinStream(url, { lastEventId: store[0].id });
    expect((await stream.data.take(5)).join('')).toBe('bcdef');
  });

  it('is not asked for an id in the history, and gives a gap by declining', async () => {
    const { store, url } = await withStore(() => undefined);
    expect(await (await joinStream(url, { lastEventId: store[4].id })).data.next()).toBe('f');
    const stream = await joinStream(url, { lastEventId: store[0].id });
    expect(await stream.events.next()).toMatchObject({ event: 'gap', id: store[5].id });
  });

  it('works without a hub', async () => {
    const replay = async (_peer, id) => (id === '1' ? [{ id: '2', data: { n: 2 } }] : undefined);
    const { url } = await listen(sse({ replay }));
    expect(await (await openStream(url, { lastEventId: '1' })).events.next()).toEqual({
      id: '2',
      data: '{"n":2}',
    });
    expect(await (await openStream(url, { lastEventId: '0' })).events.next()).toMatchObject({ event: 'gap' });
  });
});
