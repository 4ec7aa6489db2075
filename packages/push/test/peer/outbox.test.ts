import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Batch } from '../../src/peer/batch.ts';
import { Outbox } from '../../src/peer/outbox.ts';
import { joinStream, openSocket } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { arrivals, until } from '../support/hub-server.ts';

const MIB = 1024 * 1024;
/** More than the kernel holds for a client that does not read. */
const FLOOD = 'x'.repeat(24 * MIB);

describe.each([
  ['websocket', openSocket, (socket) => socket],
  ['sse', joinStream, (stream) => stream.response],
])('a peer on %s', (_, join, reader) => {
  it('that stops reading is dropped alone, and that is reported', async () => {
    const left = arrivals();
    const onLeave = (peer, ...why) => left.put([peer.id, ...why]);
    const { hub, url } = await startNode({ maxQueueSize: MIB, onLeave });
    reader(await join(url)).pause();
    const [slow] = hub.connectionIds();
    const healthy = await join(url);
    const piece = 'x'.repeat(256 * 1024);
    for (let count = 0; left.all.length === 0 && count < 400; count++) {
      await hub.publish('room', piece);
      expect(await healthy.data.next()).toHaveLength(piece.length);
    }
    expect(left.all).toEqual([[slow, 1006, 'QUEUE_FULL']]);
    expect(hub.log).toMatchObject([{ level: 'warn', peer: slow, err: { code: 'QUEUE_FULL' } }]);
    expect(hub.stats()).toMatchObject({ peers: 1, dropped: 1 });
  });

  it('that was sent too much in one turn is dropped without a further send', async () => {
    const left = arrivals();
    const { hub, url } = await startNode({
      onLeave: (_peer, _code, reason) => left.put(reason),
      closeTimeout: 200,
    });
    reader(await join(url)).pause();
    for (let count = 0; count < 24; count++) void hub.publish('room', FLOOD.slice(0, MIB));
    expect(await left.next()).toBe('QUEUE_FULL');
  });

  it('that takes nothing is dropped at the send timeout, and its send gives false', async () => {
    const { hub, url } = await startNode({ sendTimeout: 100 });
    reader(await join(url)).pause();
    const [peer] = hub.peers();
    expect(await peer.send(FLOOD)).toBe(false);
    expect(hub.log).toMatchObject([{ err: { code: 'SEND_TIMEOUT' } }]);
    expect(await peer.send('late')).toBe(false);
  });

  it('that resets the connection gives false to a send that was waiting', async () => {
    const { hub, url } = await startNode();
    const client = await join(url);
    reader(client).pause();
    const sent = hub.peers()[0].send(FLOOD);
    await new Promise(setImmediate);
    client.response.socket.resetAndDestroy();
    expect(await sent).toBe(false);
  });

  it('can be sent one message larger than its queue, and the send waits for the flush', async () => {
    const { hub, url } = await startNode();
    const client = await join(url);
    const [peer] = hub.peers();
    reader(client).pause();
    const flushed = vi.fn();
    const sent = peer.send(FLOOD).finally(flushed);
    await until(() => client.response.socket.readableLength > 0);
    void peer.send('next');
    await new Promise(setImmediate);
    expect(flushed).not.toHaveBeenCalled();
    expect(peer.queued).toBeGreaterThan(4 * MIB);
    reader(client).resume();
    expect(await sent).toBe(true);
    expect((await client.data.take(2)).map(({ length }) => length)).toEqual([FLOOD.length, 4]);
  });
});

it('stops allowing for a large message once that has left', () => {
  const sink = { waiting: 0, closed: false, write: (chunk) => (sink.waiting += chunk.length) };
  const dropAsSlow = vi.fn();
  const outbox = new Outbox(sink, { maxQueueSize: 100, sendTimeout: 1000 }, { dropAsSlow });
  function send(size) {
    outbox.add(new Batch(Buffer.alloc(size)));
    outbox.flush();
  }
  send(10_000);
  sink.waiting = 0;
  for (const size of [50, 50, 50, 1]) send(size);
  expect(dropAsSlow).not.toHaveBeenCalled();
  send(1);
  expect(dropAsSlow.mock.calls).toMatchObject([[{ code: 'QUEUE_FULL' }]]);
});

it('survives a logger that throws when it drops a peer', async () => {
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warning.mockRestore());
  function warn() {
    throw new Error('The disk is full');
  }
  const { hub, url } = await startNode({
    sendTimeout: 100,
    logger: { debug() {}, info() {}, warn, error() {} },
  });
  (await openSocket(url)).pause();
  expect(await hub.peers()[0].send(FLOOD)).toBe(false);
  expect(warning).toHaveBeenCalledWith(expect.stringContaining('The disk is full'));
});

it('writes a burst to a socket at once', async () => {
  const { hub, url } = await startNode();
  const client = await openSocket(url);
  const reads = vi.fn();
  client.response.socket.on('data', reads);
  for (let count = 0; count < 20; count++) await hub.publish('room', count);
  await client.data.take(20);
  expect(reads).toHaveBeenCalledOnce();
});

it('lets the event loop turn within a loop that awaits each publish', async () => {
  const { hub } = await startNode();
  let turned = false;
  setImmediate(() => (turned = true));
  for (let count = 0; count < 10_000; count++) await hub.publish('room', '');
  expect(turned).toBe(true);
});
