import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';

/** A server that is up, and how to point the suite at it. */
export interface RunningServer {
  url: string;
  /** The flags of the sections, such as `{ file: '/data.bin' }`. */
  flags?: Record<string, string>;
  close(): Promise<void>;
}

export interface ScoredServer {
  name: string;
  /** The npm package whose installed version the scoreboard shows. */
  package?: string;
  /** For what is not an npm package. It gives `undefined` where the program is not installed. */
  version?: () => string | undefined;
  start(): Promise<RunningServer>;
}

/** One table of the scoreboard: some sections, and the servers that they judge. */
export interface Board {
  title: string;
  /** The page in docs/ that shows it. Default `conformance.md`. */
  page?: string;
  sections: readonly string[];
  /** Our server with the routes that these sections need. `npm test` requires that it fail no check. */
  ours: ScoredServer;
  /** The checks that ours may fail because of Node itself. The board's page gives the reasons. */
  known?: readonly string[];
  peers: readonly ScoredServer[];
}

/** Starts a `node:net` or `node:http` server on a free loopback port. */
export async function listen(server: Server, flags: Record<string, string> = {}): Promise<RunningServer> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    flags,
    async close() {
      const closed = once(server, 'close');
      server.close();
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
