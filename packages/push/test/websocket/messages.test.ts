import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { websocket } from '../../src/index.ts';
import { frame, openSocket, rawSocket } from '../support/hub-clients.ts';
import { arrivals, gate, listen, testHub, until } from '../support/hub-server.ts';

const echo = (peer, data) => peer.send(data);
const closeFrame = (code) => Buffer.of(0x88, 2, code >> 8, code & 0xff);
const BYE = frame(0x88, Buffer.of(0x03, 0xe8));

async function start(options, hubOptions) {
  const hub = testHub(hubOptions);
  const closes = arrivals();
  const close = (_peer, ...why) => closes.put(why);
  const { url } = await listen(websocket({ hub, message: echo, close, ...options }));
  return { hub, url, closes };
}

describe('messages', () => {
  it('come back whole at each size of frame, up to the limit', async () => {
    const client = await openSocket((await start()).url);
    for (const size of [0, 125, 126, 65_535, 65_536, 4 * 1024 * 1024]) {
      const bytes = randomBytes(size);
      client.send(bytes);
      client.send('x'.repeat(size));
      const [binary, text] = await client.data.take(2);
      expect([binary.equals(bytes), text === 'x'.repeat(size)]).toEqual([true, true]);
    }
    client.send(Buffer.alloc(4 * 1024 * 1024 + 1));
    expect((await client.ended)[0]).toBe(1009);
  });

  it('are joined from fragments that split a character, around a ping, a byte at a time', async () => {
    const socket = rawSocket((await start()).url);
    await once(socket, 'data');
    const euro = Buffer.from('€');
    const frames = [frame(0x01, euro.subarray(0, 1)), frame(0x89, 'p'), frame(0x80, euro.subarray(1)), BYE];
    for (const byte of Buffer.concat(frames))
      await new Promise((done) => socket.write(Buffer.of(byte), () => setImmediate(done)));
    expect(await socket.rest).toEqual(Buffer.of(0x8a, 1, 0x70, 0x81, 3, ...euro, ...closeFrame(1000)));
  });

  it('are answered as soon as their read is done, unless the peer may be sent events in that turn', async () => {
    const queued = arrivals();
    function message(peer, data) {
      if (data === 'subscribe') return peer.subscribe('room');
      void peer.send(data);
      queueMicrotask(() => queued.put(peer.queued));
    }
    const client = await openSocket((await start({ message })).url);
    for (const text of ['a', 'subscribe', 'b']) {
      client.send(text);
      client.ping();
      await once(client, 'pong');
    }
    expect([await queued.take(2), await client.data.take(2)]).toMatchObject([
      [0, expect.toSatisfy((size) => size > 0)],
      ['a', 'b'],
    ]);
  });

  it('that follow the handshake at once wait for authorization and for open', async () => {
    const authorize = () => sleep(100, true);
    const open = async (peer) => peer.send(await sleep(10, 'a'));
    const socket = rawSocket((await start({ authorize, open })).url, {
      early: Buffer.concat([frame(0x81, 'b'), BYE]),
    });
    expect(await socket.rest).toEqual(Buffer.of(0x81, 1, 0x61, 0x81, 1, 0x62, ...closeFrame(1000)));
  });

  it('reach an async handler one at a time, and all before the close hook', async () => {
    const calls = arrivals();
    async function message(_peer, data) {
      calls.put(`begin ${data}`);
      await sleep(Number(data));
      calls.put(`end ${data}`);
    }
    const { url } = await start({ message, close: (_peer, code) => calls.put(code) });
    rawSocket(url, { early: Buffer.concat([frame(0x81, '20'), frame(0x81, '1'), BYE]) }).end();
    expect(await calls.take(5)).toEqual(['begin 20', 'end 20', 'begin 1', 'end 1', 1000]);
  });

  it('that have been read are handed over even if the client then resets', async () => {
    const calls = arrivals();
    const slow = gate();
    const message = (_peer, data) => (calls.put(data), slow.opened);
    const { hub, url } = await start({ message, close: (_peer, code) => calls.put(code) });
    const socket = rawSocket(url, { early: Buffer.concat([frame(0x81, 'a'), frame(0x81, 'b')]) });
    await calls.next();
    socket.resetAndDestroy();
    await until(() => hub.sendAll('anybody?').then(() => hub.peers().length === 0));
    slow.open();
    expect(await calls.take(2)).toEqual(['b', 1006]);
  });

  it('are not read while the handler is behind, and the pong deadline waits too', async () => {
    const slow = gate();
    const seen = arrivals();
    const message = (_peer, data) => (seen.put(data[0]), slow.opened);
    const { hub, url } = await start({ message });
    const client = await openSocket(url);
    for (let count = 0; count < 400; count++) client.send(Buffer.alloc(65_536, count));
    await until(() => seen.all.length > 0);
    hub.heartbeatInterval = 100;
    for (let pings = 0; pings < 3; pings++) await once(client, 'ping');
    expect(client.bufferedAmount).toBeGreaterThan(8 * 1024 * 1024);
    hub.heartbeatInterval = 20_000;
    slow.open();
    expect(await seen.take(400)).toEqual(Array.from({ length: 400 }, (_, count) => count % 256));
  });

  it('that come in a flood leave room for others in each turn of the event loop', async () => {
    const done = gate();
    const turns: number[] = [];
    let count = 0;
    function message(_peer, data) {
      if (data.length === 0 && count++ === 0) setImmediate(() => (turns.push(count), (count = 0)));
    }
    const socket = rawSocket((await start({ message, close: () => setImmediate(() => done.open()) })).url);
    await once(socket, 'data');
    // Large messages first, since the kernel's buffers start too small to hold a flood.
    const large = frame(0x82, Buffer.alloc(60_000));
    socket.end(Buffer.concat([...Array(200).fill(large), Buffer.alloc(6 * 300_000, frame(0x82))]));
    await done.opened;
    expect(turns.reduce((sum, messages) => sum + messages)).toBe(300_000);
    expect(Math.max(...turns) * 6).toBeLessThanOrEqual(256 * 1024);
  });

  it('of an echo slow down a client that does not read, and do not fill its queue', async () => {
    const { hub, url } = await start({}, { maxQueueSize: 256 * 1024 });
    const client = await openSocket(url);
    client.pause();
    for (let count = 0; count < 1000; count++) client.send(Buffer.alloc(32_768));
    let unsent;
    // Both directions have come to a stop.
    await until(() => unsent === (unsent = client.bufferedAmount) && hub.peers()[0].queued > 0);
    expect(unsent).toBeGreaterThan(0);
    client.resume();
    expect(await client.data.take(1000)).toHaveLength(1000);
  });
});

describe('a fault', () => {
  it.each([
    ['no mask', 1002, Buffer.of(0x81, 1, 0x61)],
    ['a reserved bit', 1002, frame(0xa1, 'a')],
    ['compression that was not agreed', 1002, frame(0xc1, 'a')],
    ['a reserved opcode', 1002, frame(0x83)],
    ['a continuation of nothing', 1002, frame(0x80, 'a')],
    ['a fragmented ping', 1002, frame(0x09)],
    ['a long ping', 1002, frame(0x89, Buffer.alloc(126))],
    ['a close code that is never sent', 1002, frame(0x88, Buffer.of(0x03, 0xed))],
    ['text that is not UTF-8', 1007, frame(0x81, Buffer.of(0xc0, 0xaf))],
    ['a reason that is not UTF-8', 1007, frame(0x88, Buffer.of(0x03, 0xe8, 0xff))],
    [
      'fragments that add up past the limit',
      1009,
      Buffer.concat([frame(0x02, Buffer.alloc(600)), frame(0x80, Buffer.alloc(600))]),
    ],
  ])('such as %s closes that peer with %i, after the answers that it is owed', async (_, code, bytes) => {
    const { url, closes } = await start({ maxMessageSize: 1000 });
    const bystander = await openSocket(url);
    const socket = rawSocket(url, { early: Buffer.concat([frame(0x81, 'a'), bytes, frame(0x81, 'b')]) });
    expect(await socket.rest).toEqual(Buffer.of(0x81, 1, 0x61, ...closeFrame(code)));
    expect((await closes.next())[0]).toBe(code);
    bystander.send('fine');
    expect(await bystander.data.next()).toBe('fine');
  });

  const err = new Error('secret');
  it.each([
    [
      'message',
      () => {
        throw err;
      },
    ],
    ['message', () => Promise.reject(err)],
    ['open', () => Promise.reject(err)],
  ])('in %s closes that peer with 1011 and is logged, case %#', async (name, callback) => {
    const failing = vi.fn(callback);
    const { hub, url } = await start({ [name]: failing });
    const client = await openSocket(url);
    client.send('a');
    client.send('b');
    expect(await client.ended).toEqual([1011, 'Internal error']);
    expect([failing.mock.calls.length, client.data.all]).toEqual([1, []]);
    expect(hub.log).toMatchObject([{ level: 'error', err }]);
  });

  it('in close is logged, and onLeave still runs', async () => {
    const left = gate();
    const { hub, url } = await start(
      {
        close: () => {
          throw err;
        },
      },
      { onLeave: left.open },
    );
    (await openSocket(url)).close();
    await left.opened;
    expect(hub.log).toMatchObject([{ level: 'error', err }]);
  });
});

describe('closing', () => {
  it('answers a close frame that has no code with one that has none', async () => {
    const { url, closes } = await start();
    expect(await rawSocket(url, { early: frame(0x88) }).rest).toEqual(Buffer.of(0x88, 0));
    expect(await closes.next()).toEqual([1005, '']);
  });

  it('gives the code and reason to both sides, without waiting for a handler', async () => {
    const message = (peer) => new Promise(() => setImmediate(() => peer.close(4000, 'größe')));
    const { url, closes } = await start({ message }, { closeTimeout: 60_000 });
    const client = await openSocket(url);
    client.send('a');
    client.send('b');
    expect([await client.ended, await closes.next()]).toEqual([
      [4000, 'größe'],
      [4000, 'größe'],
    ]);
  });

  it('cuts off a client that does not answer', async () => {
    const { url, closes } = await start({ open: (peer) => peer.close(4000) }, { closeTimeout: 50 });
    expect(await rawSocket(url).rest).toEqual(closeFrame(4000));
    expect(await closes.next()).toEqual([4000, '']);
  });

  it('reports 1006 for a FIN with no close frame, after answering what came before', async () => {
    const { url, closes } = await start();
    expect(await rawSocket(url, { early: frame(0x81, 'a') }).end().rest).toEqual(Buffer.of(0x81, 1, 0x61));
    expect(await closes.next()).toEqual([1006, '']);
  });

  it('refuses what a close frame cannot carry', async () => {
    const { hub, url } = await start();
    await openSocket(url);
    for (const args of [[1005], [999], [5000], [1000.5], [1000, 'é'.repeat(62)]]) {
      expect(() => hub.peers()[0].close(...args)).toThrow(expect.objectContaining({ code: 'INVALID_CLOSE' }));
    }
  });
});

describe('the heartbeat', () => {
  it('closes a silent peer once, with 1006, after one ping', async () => {
    const { hub, url, closes } = await start({}, { heartbeatInterval: 40 });
    expect(await rawSocket(url).rest).toEqual(Buffer.of(0x89, 9, ...Buffer.from('heartbeat')));
    await hub.close();
    expect(closes.all).toEqual([[1006, 'No answer to a ping']]);
  });

  it('keeps a peer that answers, and can be changed while it runs', async () => {
    const { hub, url } = await start();
    const client = await openSocket(url);
    expect([hub.heartbeatInterval, hub.heartbeatMessage]).toEqual([20_000, undefined]);
    Object.assign(hub, { heartbeatInterval: 100, heartbeatMessage: 'there?' });
    for (let pings = 0; pings < 3; pings++) expect(String(await once(client, 'ping'))).toBe('there?');
    expect([hub.heartbeatInterval, hub.heartbeatMessage, hub.stats().peers]).toEqual([100, 'there?', 1]);
  });
});
