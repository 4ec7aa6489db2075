import { connect as dial, createServer } from 'node:net';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { connect } from '../../src/browser.ts';
import { arrivals } from '../support/hub-server.ts';

/** A link on `ws` that nobody reads yet. `reaches(state)` gives the error with which it next enters that state. */
export function idleLink(url, options) {
  const states = arrivals();
  const onState = (state, error) => states.put({ state, error });
  const link = connect(url, { WebSocket, reconnectInterval: 10, onState, ...options });
  onTestFinished(() => link.close());
  async function reaches(wanted) {
    for (;;) {
      const { state, error } = await states.next();
      if (state === wanted) return error;
    }
  }
  return Object.assign(link, { states, reaches });
}

/** Starts the link's loop. `ended` gives what that throws, if anything. */
export function read(link) {
  const events = arrivals();
  async function loop() {
    for await (const event of link) events.put(event);
  }
  const data = async (count) => (await events.take(count)).map((event) => event.data);
  return Object.assign(link, { events, data, ended: loop().catch((error) => error) });
}

export async function openLink(url, options) {
  const link = read(idleLink(url, options));
  await link.reaches('open');
  return link;
}

/** A relay whose connections can be cut, or made to lose all in silence. While `down`, it takes no new ones. */
export async function relay(url) {
  const sockets = new Set();
  const server = createServer((client) => {
    if (control.down) return void client.destroy();
    const upstream = dial(new URL(control.target).port, '127.0.0.1');
    for (const socket of [client, upstream]) sockets.add(socket.setNoDelay().on('error', () => {}));
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const control = {
    url: `http://127.0.0.1:${server.address().port}`,
    target: url,
    down: false,
    cut: () => sockets.forEach((socket) => socket.destroy()),
    freeze: () => sockets.forEach((socket) => socket.unpipe()),
  };
  onTestFinished(() => {
    control.cut();
    server.close();
  });
  return control;
}
