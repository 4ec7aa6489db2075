import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

const PACKET_SIZE = 16 * 1024;

/**
 * A TCP relay to a server on loopback, for one test. Each way, bytes take `delay` ms and pass at `rate` bytes a
 * second. It stops reading while it holds what the link can carry and `queue` bytes more, so a sender feels
 * backpressure. A FIN and a reset are passed on as such, after the same delay.
 *
 * @example
 * const link = await slowLink(server, { delay: 25, rate: 1_000_000 });
 * await fetch(link.url);
 */
export async function slowLink(
  { port, url = 'http://' },
  { delay = 0, rate = Infinity, queue = 64 * 1024 } = {},
) {
  const capacity = queue + (rate === Infinity ? 16 * 1024 * 1024 : (rate * delay) / 1000);
  const options = { host: '127.0.0.1', allowHalfOpen: true, noDelay: true };
  const sockets = new Set();
  const relay = createServer(options, (client) => {
    const server = connect({ ...options, port });
    for (const socket of [client, server]) sockets.add(socket.once('close', () => sockets.delete(socket)));
    carry(client, server, { delay, rate, capacity });
    carry(server, client, { delay, rate, capacity });
  });
  await once(relay.listen(0, options.host), 'listening');
  onTestFinished(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });
  const own = relay.address().port;
  return { port: own, url: `${url.split(':')[0]}://${options.host}:${own}` };
}

/** One direction of a link. */
function carry(from, to, { delay, rate, capacity }) {
  const packets = [];
  let held = 0;
  let busyUntil = 0;
  let timer;

  function send(size, arrive) {
    busyUntil = Math.max(busyUntil, performance.now()) + (size / rate) * 1000;
    packets.push({ due: busyUntil + delay, arrive });
    if (timer === undefined) deliver();
  }

  function deliver() {
    while (packets[0]?.due <= performance.now()) packets.shift().arrive();
    timer = packets[0] && setTimeout(deliver, Math.max(1, packets[0].due - performance.now()));
  }

  function release(size) {
    held -= size;
    if (held < capacity) from.resume();
  }

  from.on('data', (chunk) => {
    held += chunk.length;
    if (held >= capacity) from.pause();
    for (let at = 0; at < chunk.length; at += PACKET_SIZE) {
      const packet = chunk.subarray(at, at + PACKET_SIZE);
      send(packet.length, () => to.write(packet, () => release(packet.length)));
    }
  });
  from.on('end', () => send(0, () => to.end()));
  // Node cannot reset a socket while its FIN is on the way out.
  const reset = () => (to.writableEnded && !to.writableFinished ? to.destroy() : to.resetAndDestroy());
  from.on('error', () => send(0, () => to.destroyed || reset()));
}
