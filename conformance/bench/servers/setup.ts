import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';

/** What a scenario tells its servers. */
export interface Setup {
  readonly tls?: { readonly key: string; readonly cert: string };
  readonly directIo?: boolean;
  /** Reaches our server as `QUAYSIDE_TRANSPORT`. The default is `node`. */
  readonly transport?: 'node' | 'native';
  /** Whether the global `Request` and `Response` are replaced by lighter ones. */
  readonly fastGlobals?: boolean;
  /** The file to log to. */
  readonly log?: string;
  /** The folder to serve. */
  readonly root?: string;
  /** The URL to forward to. */
  readonly upstream?: string;
  /** How many routes to register. */
  readonly routes?: number;
}

/** What each server's file exports as `start`. It gives the port. */
export type Start = (setup: Setup) => Promise<number>;

export const LOOPBACK = { host: '127.0.0.1', port: 0 };

export function portOf(url: string | URL): number {
  return Number(new URL(url).port);
}

export async function listen(server: Server): Promise<number> {
  // Node's own 5 s would close idle connections while they are being counted.
  if ('keepAliveTimeout' in server) server.keepAliveTimeout = 75_000;
  await once(server.listen(LOOPBACK), 'listening');
  return (server.address() as AddressInfo).port;
}
