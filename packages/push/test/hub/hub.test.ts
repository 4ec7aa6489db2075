import cluster from 'node:cluster';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createHub, sse, websocket } from '../../src/index.ts';
import { joinStream, openSocket, openStream, shake } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { arrivals, keptLog, listen, testHub } from '../support/hub-server.ts';

describe('sending', () => {
  it('gives a topic to its subscribers on both transports, and sendAll to everyone', async () => {
    const { hub, url } = await startNode();
    const inside = [await openSocket(url), await joinStream(url)];
    const outside = [await openSocket(`${url}?topics=a,b`), await joinStream(`${url}?topics=a,b`)];
    await hub.publish('room', 'one');
    await hub.publish('b', 'two');
    await hub.sendAll('three');
    for (const client of inside) expect(await client.data.take(2)).toEqual(['one', 'three']);
    for (const client of outside) expect(await client.data.take(2)).toEqual(['two', 'three']);
  });

  it('stops at unsubscribe, and sends once to a peer that subscribed twice', async () => {
    const { hub, url } = await startNode();
    const client = await openSocket(`${url}?topics=a,a,b`);
    const [peer] = hub.peers('b');
    peer.unsubscribe('b');
    for (const topic of ['a', 'b', 'a']) await hub.publish(topic, topic);
    await hub.sendAll('end');
    expect(await client.data.take(3)).toEqual(['a', 'a', 'end']);
    expect([peer.topics, hub.peers('b'), hub.stats().topics]).toEqual([['a'], [], 1]);
  });

  it('sends strings as they are, bytes as binary or base64, and the rest as JSON', async () => {
    const { hub, url } = await startNode();
    const [socket, stream] = [await openSocket(url), await joinStream(url)];
    const bytes = Uint8Array.of(9, 0, 255, 1);
    for (const value of ['größe 🙂', '', bytes.subarray(1), bytes.buffer, { a: [1] }, null, 0]) {
      void hub.publish('room', value);
    }
    bytes.fill(7);
    const json = ['{"a":[1]}', 'null', '0'];
    expect(await socket.data.take(7)).toEqual([
      'größe 🙂',
      '',
      Buffer.of(0, 255, 1),
      Buffer.of(9, 0, 255, 1),
      ...json,
    ]);
    expect(await stream.data.take(7)).toEqual(['größe 🙂', '', 'AP8B', 'CQD/AQ==', ...json]);
  });

  it('lets every way of sending name an event', async () => {
    const { hub, url } = await startNode();
    const stream = await joinStream(url);
    const [peer] = hub.peers();
    const ids = [await hub.publish('room', '1', { event: 'a' }), await hub.sendAll('2', { event: 'b' })];
    await hub.sendOne(peer.id, '3', { event: 'c' });
    await peer.send('4', { event: 'd', id: 'mine' });
    expect(await stream.events.take(4)).toEqual([
      { event: 'a', data: '1', id: ids[0] },
      { event: 'b', data: '2', id: ids[1] },
      { event: 'c', data: '3' },
      { event: 'd', data: '4', id: 'mine' },
    ]);
  });

  it.each([
    ['websocket', openSocket, [1000, '']],
    ['sse', joinStream, true],
  ])('keeps the four calls in one order on %s', async (_, join, ending) => {
    const { hub, url } = await startNode();
    const client = await join(url);
    const [id] = hub.connectionIds();
    void hub.publish('room', '1');
    const calls = [
      hub.sendOne(id, '2'),
      hub.sendAll('3').then(Boolean),
      hub.stopOne(id),
      hub.sendOne(id, '4'),
    ];
    expect(await Promise.all(calls)).toEqual([true, true, true, false]);
    expect(hub.connectionIds()).toEqual([]);
    expect(await client.ended).toEqual(ending);
    expect(client.data.all).toEqual(['1', '2', '3']);
  });

  it('gives false for an id that it does not know', async () => {
    const hub = testHub();
    for (const id of ['nobody', '', undefined, '0123456789abcdef.1']) {
      expect([await hub.sendOne(id, 'x'), await hub.stopOne(id)]).toEqual([false, false]);
    }
  });

  const circular = {};
  circular.self = circular;
  it.each([
    ['INVALID_TOPIC', '', 'x'],
    ['INVALID_TOPIC', undefined, 'x'],
    ['INVALID_DATA', 'room', undefined],
    ['INVALID_DATA', 'room', 1n],
    ['INVALID_DATA', 'room', circular],
    ['INVALID_EVENT', 'room', 'x', { event: 'a\ndata: forged' }],
    ['INVALID_EVENT', 'room', 'x', { event: 'a\r' }],
    ['INVALID_EVENT', 'room', 'x', { event: 'quayside-position' }],
    ['INVALID_EVENT', 'room', 'x', { id: '1\n' }],
    ['INVALID_EVENT', 'room', 'x', { id: '1\0' }],
    ['INVALID_OPTION', 'room', 'x', { name: 'a' }],
  ])('refuses with %s, case %#', (code, topic, data, options) => {
    const hub = testHub();
    expect(() => hub.publish(topic, data, options)).toThrow(expect.objectContaining({ code }));
    expect(hub.stats().events).toBe(0);
  });
});

describe('peers', () => {
  it('have the state made from their request, and pass the hooks in order', async () => {
    const calls = arrivals();
    const note =
      (name) =>
      (peer, ...rest) =>
        calls.put([name, peer.transport, peer.state, ...rest]);
    const { url } = await startNode(
      { onJoin: note('join'), onLeave: note('leave') },
      { state: async (request) => request.query.get('name'), open: note('open'), close: note('close') },
    );
    (await openSocket(`${url}?name=Ada`)).close(4001, 'bye');
    expect(await calls.take(4)).toEqual([
      ['join', 'websocket', 'Ada'],
      ['open', 'websocket', 'Ada'],
      ['close', 'websocket', 'Ada', 4001, 'bye'],
      ['leave', 'websocket', 'Ada', 4001, 'bye'],
    ]);
    (await joinStream(`${url}?name=Bo`)).drop();
    expect(await calls.take(4)).toEqual([
      ['join', 'sse', 'Bo'],
      ['open', 'sse', 'Bo'],
      ['close', 'sse', 'Bo', 1006, ''],
      ['leave', 'sse', 'Bo', 1006, ''],
    ]);
  });

  it('run open once after an async onJoin', async () => {
    const calls = arrivals();
    const onJoin = async () => calls.put(await Promise.resolve('join'));
    const { url } = await startNode(
      { onJoin },
      { open: () => calls.put('open'), close: () => calls.put('close') },
    );
    (await openSocket(url)).close();
    expect(await calls.take(3)).toEqual(['join', 'open', 'close']);
  });

  it('are counted, and have ids that no other hub gives', async () => {
    const [a, b] = [await startNode(), await startNode()];
    await Promise.all([
      openSocket(a.url),
      joinStream(a.url),
      joinStream(`${a.url}?topics=x`),
      openSocket(b.url),
    ]);
    await a.hub.publish('room', 'hello');
    expect(a.hub.stats()).toEqual({
      peers: 3,
      websocketPeers: 1,
      ssePeers: 2,
      topics: 2,
      joined: 3,
      dropped: 0,
      events: 1,
      gaps: 0,
      history: 1,
      historySize: expect.toSatisfy((size) => size > 'roomhello'.length),
    });
    expect(new Set([...a.hub.connectionIds(), ...b.hub.connectionIds()]).size).toBe(4);
  });

  it('all see one order when a leave hook publishes', async () => {
    const { hub, url } = await startNode({ onLeave: () => hub.publish('room', 'left') });
    const clients = [await joinStream(url), await joinStream(url), await openSocket(url)];
    hub.peers()[1].terminate();
    await hub.publish('room', 'first');
    for (const client of [clients[0], clients[2]])
      expect(await client.data.take(2)).toEqual(['first', 'left']);
  });

  it('cannot subscribe without a hub', async () => {
    const server = await listen(websocket({ open: (peer) => peer.subscribe('room') }));
    expect(await (await openSocket(server.url)).ended).toEqual([1011, 'Internal error']);
    expect(server.log).toMatchObject([{ level: 'error', err: { code: 'NO_HUB' } }]);
  });
});

describe('stopping', () => {
  it.each(['hub', 'server'])('the %s delivers what was sent and closes cleanly', async (what) => {
    const node = await startNode();
    const [socket, stream] = [await openSocket(node.url), await joinStream(node.url)];
    void node.hub.publish('room', 'last');
    await node[what].close();
    expect([(await socket.ended)[0], await stream.ended]).toEqual([1001, true]);
    expect([socket.data.all, stream.data.all, node.hub.connectionIds()]).toEqual([['last'], ['last'], []]);
  });

  it('one listener leaves the peers of another', async () => {
    const { hub, server, url } = await startNode();
    const second = await server.listen({ port: 0 });
    const [stays, goes] = [await openSocket(url), await openSocket(second.url)];
    await second.close();
    await hub.publish('room', 'still here');
    expect([(await goes.ended)[0], await stays.data.next()]).toEqual([1001, 'still here']);
  });

  it('a closed hub takes nobody, and reports a publish that nobody awaits', async () => {
    const { hub, url } = await startNode();
    await hub.close();
    expect((await shake(url)).status).toBe(503);
    const stream = await openStream(url);
    expect([stream.response.statusCode, await stream.ended, stream.text]).toEqual([200, true, '']);
    void hub.sendAll('unheard');
    await expect(hub.publish('room', 'late')).rejects.toMatchObject({ code: 'HUB_CLOSED' });
    expect(hub.log.map(({ err }) => err.code)).toEqual(['HUB_CLOSED', 'HUB_CLOSED']);
  });
});

describe('setting up', () => {
  it.each([
    ['maxHistroy', () => createHub({ maxHistroy: 1 })],
    ['heartbeatInterval', () => (createHub().heartbeatInterval = 0)],
    ['heartbeatMessage', () => (createHub().heartbeatMessage = 'a\nb')],
    ['heartbeatMessage', () => createHub({ heartbeatMessage: 'é'.repeat(63) })],
    ['hub', () => sse({ hub: {} })],
    ['retry', () => sse({ retry: 1.5 })],
    ['origin', () => websocket({ origin: ['example.com'] })],
    ['origin', () => websocket({ origin: ['https://*.example.com'] })],
    ['protocols', () => websocket({ protocols: ['a b'] })],
    ['maxMessageSize', () => websocket({ maxMessageSize: 0 })],
  ])('names the option %s, case %#', (name, setUp) => {
    expect(setUp).toThrow(`"${name}"`);
  });

  it('warns once in a cluster worker, unless there is a backplane', async () => {
    const { logger, lines } = keptLog();
    createHub({ logger });
    expect(lines).toEqual([]);
    cluster.isWorker = true;
    onTestFinished(() => void (cluster.isWorker = false));
    createHub({ logger, backplane: { link: () => ({}) } });
    expect(lines).toEqual([]);
    const hub = createHub({ logger });
    await hub.publish('room', 'one');
    expect(lines).toMatchObject([{ level: 'warn', message: expect.stringContaining('redisBackplane') }]);
  });
});
