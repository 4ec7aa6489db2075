import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';

/** A server that is up, and how to point the suite at it. */
export interface Running {
  url: string;
  /** The flags of the sections, such as `{ file: '/data.bin' }`. */
  flags?: Record<string, string>;
  close(): Promise<void>;
}

export interface Entrant {
  name: string;
  /** The npm package whose installed version the scoreboard shows. */
  package?: string;
  /** For what is not an npm package. */
  version?: () => string;
  start(): Promise<Running>;
}

/** One table of the scoreboard: some sections, and the servers that they judge. */
export interface Board {
  title: string;
  sections: readonly string[];
  /** Our server with the routes that these sections need. `npm test` requires that it fail no check. */
  ours: Entrant;
  peers: readonly Entrant[];
}

/** Starts a `node:net` or `node:http` server on a free loopback port. */
export async function listen(server: Server, flags: Record<string, string> = {}): Promise<Running> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    flags,
    async close() {
      const closed = once(server.close(), 'close');
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
