import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants, deflateRawSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { websocket } from '../../src/index.ts';
import { compressingEncoder, encodeMessage } from '../../src/websocket/frames.ts';
import { Inflater } from '../../src/websocket/inflater.ts';
import { frame, openSocket, rawSocket } from '../support/hub-clients.ts';
import { arrivals, gate, listen, testHub, until } from '../support/hub-server.ts';

const headers = { 'Sec-WebSocket-Extensions': 'permessage-deflate' };
const compressed = (bytes) =>
  frame(0xc2, deflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4));

async function start(options) {
  const hub = testHub();
  const handler = websocket({ hub, compress: true, message: (peer, data) => peer.send(data), ...options });
  return { hub, url: (await listen(handler)).url };
}

function watch(method) {
  const spy = vi.spyOn(Inflater.prototype, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

it('echoes small, large and incompressible messages at once and in order', async () => {
  const client = await openSocket((await start()).url, { perMessageDeflate: { threshold: 0 } });
  const messages = ['a', '', 'größe '.repeat(20_000), randomBytes(5000), 'größe '.repeat(300), 'b'];
  for (const message of messages) client.send(message);
  expect(await client.data.take(messages.length)).toEqual(messages);
  expect(client.response.socket.bytesRead).toBeLessThan(10_000);
});

it('sends a message as it is when compressing would make it larger', () => {
  const data = randomBytes(5000);
  expect(compressingEncoder(15)({ data })).toEqual(encodeMessage({ data }));
});

it('broadcasts to each peer in the form that it agreed to', async () => {
  const { hub, url } = await start();
  const offers = [false, true, { serverMaxWindowBits: 8 }, { serverMaxWindowBits: 10 }];
  const clients = await Promise.all(
    offers.map((perMessageDeflate) => openSocket(url, { perMessageDeflate })),
  );
  const messages = ['small', randomBytes(2000).toString('hex').repeat(20), 'small'];
  for (const message of messages) void hub.sendAll(message);
  for (const client of clients) expect(await client.data.take(3)).toEqual(messages);
  const shrunk = clients.map(({ response }) => response.socket.bytesRead < messages[1].length);
  expect(shrunk).toEqual([false, true, true, true]);
});

it.each([
  ['inflates past the limit', 1009, compressed(Buffer.alloc(100_001))],
  ['is not deflate', 1007, frame(0xc2, Buffer.of(0xff, 0xff, 0xff))],
])('closes when a message %s, and still serves others', async (_, code, early) => {
  const { url } = await start({ maxMessageSize: 100_000 });
  for (let count = 0; count < 12; count++) {
    expect((await rawSocket(url, { headers, early }).rest).readUInt16BE(2)).toBe(code);
  }
  const client = await openSocket(url);
  client.send('x'.repeat(100_000));
  expect(await client.data.next()).toHaveLength(100_000);
});

it('inflates no further than the handler has got', async () => {
  const inflations = watch('inflate');
  const [slow, seen] = [gate(), arrivals()];
  const { hub, url } = await start({ message: (_peer, data) => (seen.put(data.length), slow.opened) });
  const socket = rawSocket(url, {
    headers,
    early: Buffer.concat(Array(10).fill(compressed(Buffer.alloc(500_000)))),
  });
  await seen.next();
  await Promise.all([hub.sendAll('a round trip'), once(socket, 'data')]);
  expect(inflations).toHaveBeenCalledOnce();
  slow.open();
  expect(await seen.take(9)).toEqual(Array(9).fill(500_000));
});

it('frees 200 peers that drop in the middle of compressed sends, and serves new ones', async () => {
  const left = arrivals();
  const { hub, url } = await start({ close: left.put });
  const early = Buffer.concat(Array(4).fill(compressed(Buffer.alloc(100_000))));
  for (let count = 0; count < 200; count++) {
    const socket = rawSocket(url, { headers });
    await once(socket, 'data');
    socket.write(early, () => setImmediate(() => socket.resetAndDestroy()));
    void hub.sendAll('y'.repeat(50_000));
  }
  await left.take(200);
  expect(hub.stats().peers).toBe(0);
  const client = await openSocket(url);
  client.send('x'.repeat(5000));
  expect(await client.data.next()).toBe('x'.repeat(5000));
});

describe('a message that goes on after a block with BFINAL set', () => {
  const final = (text, options) => deflateRawSync(text, options);
  const flushed = (text, options) =>
    deflateRawSync(text, { finishFlush: constants.Z_SYNC_FLUSH, ...options }).subarray(0, -4);
  const after = (text) => ({ dictionary: Buffer.from(text) });
  const message = (...blocks) => frame(0xc1, Buffer.concat(blocks));
  const LINE = 'Hello, hello and hello. ';

  async function receive(frames, options) {
    const seen = arrivals();
    const { url } = await start({
      message: (_peer, data) => seen.put(data),
      close: (_peer, code) => seen.put(code),
      ...options,
    });
    await rawSocket(url, { headers, early: Buffer.concat([...frames, frame(0x88)]) }).rest;
    await until(() => typeof seen.all.at(-1) === 'number');
    return seen.all;
  }

  it.each([
    ['as in RFC 7692 §7.2.3.4', [message(Buffer.from('f348cdc9c9070000', 'hex'))], ['Hello']],
    ['with nothing after it', [message(final('a')), message(flushed('b'))], ['a', 'b']],
    ['in one frame', [message(final('a'), final(''), final('b'), flushed('c'))], ['abc']],
    ['in the next fragment', [frame(0x41, final('a')), frame(0x80, flushed('b'))], ['ab']],
    ['inside a character', [message(final(Buffer.of(0xc3)), flushed(Buffer.of(0xa9)))], ['é']],
    ['with a reference back', [message(final(LINE), flushed(LINE, after(LINE)))], [LINE + LINE]],
    [
      'with a reference back from the next message',
      [message(final(LINE), Buffer.of(0)), message(flushed(LINE, after(LINE)))],
      [LINE, LINE],
    ],
  ])('is whole: %s', async (_, frames, texts) => {
    expect(await receive(frames)).toEqual([...texts, 1005]);
  });

  it.each([
    ['adds up past the limit', 1009, message(final('a'.repeat(3000)), flushed('a'.repeat(2001)))],
    ['is one byte past the limit', 1009, message(final('a'.repeat(5000)), flushed('a'))],
    ['goes on with what is not DEFLATE', 1007, message(final('a'), Buffer.of(0xff, 0xff))],
    ['is cut short', 1007, message(final('a'), flushed(LINE).subarray(0, 8))],
    ['has thousands of such blocks', 1008, message(...Array(2000).fill(final('')))],
  ])('is refused if it %s', async (_, code, bytes) => {
    expect(await receive([bytes], { maxMessageSize: 5000 })).toEqual([code]);
  });
});

it('leaves room for others between messages that inflate to much', async () => {
  const seen = arrivals();
  let inThisTurn = 0;
  function message() {
    seen.put(++inThisTurn);
    setImmediate(() => (inThisTurn = 0));
  }
  const early = Buffer.concat(Array(5).fill(compressed(Buffer.alloc(1_000_000))));
  rawSocket((await start({ message })).url, { headers, early });
  expect(await seen.take(5)).toEqual([1, 1, 1, 1, 1]);
});
