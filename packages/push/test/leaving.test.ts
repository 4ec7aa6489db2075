import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { eventStream, sse, websocket } from '../src/index.ts';
import { HOSTS } from './support/hosts.ts';
import { HANDSHAKE, frame } from './support/hub-clients.ts';
import { arrivals, gate, testHub, until } from './support/hub-server.ts';

const never = () => new Promise(() => {});
const LEAVING = [
  ['a FIN', (socket) => socket.end()],
  ['a reset', (socket) => socket.resetAndDestroy()],
  ['a close', (socket) => socket.destroy()],
];

describe.each(HOSTS)('on %s', (_host, listen) => {
  /** A client that answers nothing. `released` resolves when the server has closed its connection. */
  async function visit(handler, fields = {}) {
    const [arrived, released] = [gate(), gate()];
    const { url } = await listen(
      (request) => {
        request.connection.onClose(released.open);
        arrived.open();
        return handler(request);
      },
      { halfCloseTimeout: 50, sendTimeout: 200 },
    );
    const socket = connect({
      port: new URL(url).port,
      host: '127.0.0.1',
      allowHalfOpen: true,
      noDelay: true,
    });
    onTestFinished(() => void socket.destroy());
    const lines = Object.entries({ Host: 'localhost', ...fields }).map((field) => field.join(': '));
    socket
      .on('error', () => {})
      .resume()
      .write(`GET / HTTP/1.1\r\n${lines.join('\r\n')}\r\n\r\n`);
    await arrived.opened;
    return { socket, released: released.opened };
  }

  describe.each(LEAVING)('a client that leaves with %s', (way, leave) => {
    describe.each([
      ['WebSocket', websocket, HANDSHAKE],
      ['SSE', sse, {}],
    ])('over %s', (_transport, handler, fields) => {
      it.each([
        ['when idle', () => {}],
        ['during an open that never settles', never],
      ])('is let go %s', async (_when, open) => {
        const [joined, left] = [gate(), gate()];
        const hub = testHub({ onJoin: joined.open, onLeave: (_peer, code) => left.open(code) });
        const { socket, released } = await visit(handler({ hub, open }), fields);
        await joined.opened;
        leave(socket);
        await released;
        expect([await left.opened, hub.stats().peers]).toEqual([1006, 0]);
      });

      it.each(
        handler === sse
          ? [['nothing', '']]
          : [
              ['nothing', ''],
              ['a frame', frame(0x81, 'early')],
            ],
      )('is let go during an authorize that never settles, with %s sent meanwhile', async (_what, early) => {
        const asked = gate();
        const authorize = (request) => (asked.open(request.signal), never());
        const { socket, released } = await visit(handler({ authorize }), fields);
        const signal = await asked.opened;
        await sleep(10, socket.write(early));
        leave(socket);
        await released;
        await expect.poll(() => signal.aborted).toBe(true);
      });

      it('is let go when it is authorized only afterwards', async () => {
        const verdict = gate();
        const hub = testHub();
        const { socket, released } = await visit(handler({ hub, authorize: () => verdict.opened }), fields);
        leave(socket);
        // Nothing on the server announces a FIN. The test holds in either order.
        await sleep(30);
        verdict.open(true);
        await released;
        await expect.poll(() => hub.stats().peers).toBe(0);
      });
    });

    it('has the silent source of its eventStream() cancelled', async () => {
      const [read, cancelled] = [gate(), gate()];
      const source = new ReadableStream(
        { pull: read.open, cancel: () => cancelled.open(true) },
        { highWaterMark: 0 },
      );
      const { socket, released } = await visit((request) => eventStream(request, source));
      await read.opened;
      leave(socket);
      await released;
      expect(await cancelled.opened).toBe(true);
    });

    it.each([
      ['one read', []],
      ['several reads', ['b', 'c', 'd']],
    ])('is let go while the messages of %s wait for a handler', async (_reads, later) => {
      const [seen, stuck] = [arrivals(), gate()];
      const hub = testHub({ closeTimeout: 100 });
      const chat = websocket({
        hub,
        open: () => seen.put('open'),
        message: (_peer, data) => (seen.put(data), stuck.opened),
        close: (_peer, code) => seen.put(code),
      });
      const { socket, released } = await visit(chat, HANDSHAKE);
      await seen.next();
      socket.write(Buffer.concat([frame(0x81, 'first'), frame(0x81, 'a')]));
      await seen.next();
      for (const text of later) await sleep(5, socket.write(frame(0x81, text)));
      await sleep(30);
      leave(socket);
      await released;
      await until(() => hub.stats().peers === 0);
      stuck.open();
      await until(() => seen.all.at(-1) === 1006);
      // Only a FIN is sure to leave what was sent before it readable.
      const handed = way === 'a FIN' ? later : later.slice(0, seen.all.length - 4);
      expect(seen.all).toEqual(['open', 'first', 'a', ...handed, 1006]);
    });
  });

  it('drops a WebSocket client that falls silent during an open that never settles', async () => {
    const left = gate();
    const hub = testHub({ heartbeatInterval: 40, onLeave: (_peer, _code, reason) => left.open(reason) });
    await (
      await visit(websocket({ hub, open: never }), HANDSHAKE)
    ).released;
    expect(await left.opened).toBe('No answer to a ping');
  });
});
