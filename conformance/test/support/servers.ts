import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { listen } from '../../scoreboard/board.ts';
import { modelServer } from '../faults/http/server.ts';

/** Gives the URL of a server, and closes the server when the test ends. */
export async function during(starting) {
  const server = await starting;
  onTestFinished(() => server.close());
  return String(server.url);
}

export const model = (fault) => during(modelServer(fault)());

export const nodeServer = (listener) => during(listen(createHttpServer(listener)));

/** A TCP server that calls `answer` at the first bytes of each connection. */
export function rawServer(answer) {
  const accept = (socket) => socket.on('error', () => {}).once('data', () => answer(socket));
  return during(listen(createServer({ allowHalfOpen: true }, accept)));
}

/** A loopback URL at which a server listened a moment ago. */
export async function vacantUrl() {
  const server = await listen(createServer());
  await server.close();
  return server.url;
}
