import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants, deflateRawSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { websocket } from '../../src/index.ts';
import { PerMessageDeflate } from '../../src/websocket/ws.ts';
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
  const spy = vi.spyOn(PerMessageDeflate.prototype, method);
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
  const inflations = watch('decompress');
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
  const cleanUps = watch('cleanup');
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
  await until(() => cleanUps.mock.calls.length === 200);
  expect(hub.stats().peers).toBe(0);
  const client = await openSocket(url);
  client.send('x'.repeat(5000));
  expect(await client.data.next()).toBe('x'.repeat(5000));
});
