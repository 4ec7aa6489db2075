import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/** Starts a Node server for one test. `connect` opens a raw socket and writes to it. */
export async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  const connect = (bytes) => {
    const socket = net.connect(port, '127.0.0.1').setEncoding('latin1');
    socket.write(bytes);
    return socket;
  };
  return { url: `http://127.0.0.1:${port}`, connect };
}

/** A promise with its `resolve` on it. */
export function deferred() {
  let resolve;
  return Object.assign(new Promise((settle) => (resolve = settle)), { resolve });
}
