import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createHub, sse, websocket } from '@quayside/push';
import { connect } from '@quayside/push/browser';
import { proxy } from '@quayside/session/gateway';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { nodeClient, tls } from '../../packages/session/test/http2/clients.ts';
import { gate, start } from '../../packages/session/test/support/wire-client.ts';
import { slowLink } from '../support/slow-link.ts';

const LINK = { delay: 20, rate: 500_000 };
const EVENTS = Array.from({ length: 250 }, (_, index) => String(index).padEnd(2000, '.'));

const ROUTES = {
  directly: (handler) => start(handler),
  'with TLS': (handler) => start(handler, { tls }),
  'through proxy()': async (handler) => start(proxy((await start(handler)).url)),
};

function openHub(options) {
  const hub = createHub(options);
  onTestFinished(() => hub.close());
  return hub;
}

async function dial(server, options) {
  const socket = new WebSocket((await slowLink(server, LINK)).url, {
    ca: tls.cert,
    perMessageDeflate: false,
    ...options,
  });
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return socket;
}

/** Resolves to the first `count` messages, or to those that came before the socket closed. */
function receive(socket, count) {
  const messages = [];
  return new Promise((resolve) => {
    socket.on('message', (data) => messages.push(data) === count && resolve(messages));
    socket.on('close', () => resolve(messages));
  });
}

describe.skipIf(!tls).each(Object.entries(ROUTES))('on a slow link, %s,', (_, route) => {
  test('a WebSocket gets a burst in order, and then the close frame', async () => {
    const hub = openHub();
    const socket = await dial(await route(websocket({ hub, open: (peer) => peer.subscribe('a') })));
    const [messages, closed] = [receive(socket, Infinity), once(socket, 'close')];
    await Promise.all(EVENTS.map((event) => hub.publish('a', event)));
    await hub.close();
    expect([(await messages).map(String), (await closed)[0]]).toEqual([EVENTS, 1001]);
  });

  test('a WebSocket whose pong is behind its own long upload stays open', async () => {
    const hub = openHub({ heartbeatInterval: 400 });
    const server = await route(websocket({ hub, message: (peer, data) => peer.send(data.length) }));
    const socket = await dial(server, { autoPong: false });
    await once(socket, 'ping');
    socket.send(randomBytes(700_000));
    socket.pong();
    expect((await receive(socket, 1)).map(String)).toEqual(['700000']);
  });

  test('a WebSocket message that takes several heartbeats to send arrives', async () => {
    const hub = openHub({ heartbeatInterval: 400 });
    const socket = await dial(
      await route(websocket({ hub, message: (peer, data) => peer.send(data.length) })),
    );
    socket.send(randomBytes(700_000));
    expect((await receive(socket, 1)).map(String)).toEqual(['700000']);
  });

  test.each([
    ['one message', 1],
    ['a burst', 70],
  ])('a WebSocket that takes several heartbeats to receive %s stays open', async (_what, count) => {
    const hub = openHub({ heartbeatInterval: 400 });
    function message(peer, data) {
      if (data !== 'start') return void peer.send(data);
      for (let sent = 0; sent < count; sent++) void peer.send(randomBytes(700_000 / count));
    }
    const socket = await dial(await route(websocket({ hub, message })));
    socket.send('start');
    expect(await receive(socket, count)).toHaveLength(count);
    expect(hub.stats().peers).toBe(1);
    socket.send('still here');
    expect((await receive(socket, 1)).map(String)).toEqual(['still here']);
  });

  test('a client that is cut off in a burst, and again in the replay, gets each event once', async () => {
    const hub = openHub();
    const server = await route(websocket({ hub, resume: true, open: (peer) => peer.subscribe('a') }));
    const sockets = [];
    class TrustingSocket extends WebSocket {
      constructor(url, protocols) {
        super(url, protocols, { ca: tls.cert });
        sockets.push(this);
      }
    }
    const opened = gate();
    const onState = (state) => state === 'open' && opened.open();
    const link = connect((await slowLink(server, LINK)).url, { WebSocket: TrustingSocket, onState });
    onTestFinished(() => link.close());
    await opened;
    for (const event of EVENTS) void hub.publish('a', event);
    const received = [];
    for await (const { data } of link) {
      if (received.push(data) === EVENTS.length) break;
      if (received.length % 100 === 20) sockets.at(-1).terminate();
    }
    expect([received, sockets.length > 2]).toEqual([EVENTS, true]);
  });

  test('an event stream gets a burst in order, and its peer leaves with the client', async () => {
    const left = gate();
    const hub = openHub({ onLeave: left.open });
    const server = await route(sse({ hub, open: (peer) => peer.subscribe('a') }));
    const link = await slowLink(server, LINK);
    const client = link.url.startsWith('https') ? await nodeClient(link) : undefined;
    const stream = client?.send() ?? (await fetch(link.url)).body;
    if (client) await once(stream, 'response');
    for (const event of EVENTS) void hub.publish('a', event);
    let text = '';
    for await (const chunk of stream) {
      text += Buffer.from(chunk).toString();
      if (text.includes(EVENTS.at(-1))) break;
    }
    expect(text.match(/(?<=^data: ?)\d+\.+$/gm)).toEqual(EVENTS);
    await left;
  });
});
