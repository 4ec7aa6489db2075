import { once } from 'node:events';
import type { Server } from 'node:net';
import { resolve } from 'node:path';
import { misuse } from '@quayside/http-core/host';
import { type Rules, is } from '@quayside/http-core/options';
import { callPool, isPoolWorker } from '../cluster/calls.ts';
import { removeStaleSocket } from '../cluster/stale-socket.ts';
import { setupError } from '../setup-errors.ts';
import type { TlsOptions } from '../tls/options.ts';

export interface ListenOptions {
  /** Shown as `request.connection.listener`. By default `default`, then `listener-2` and so on. */
  readonly id?: string | undefined;
  /** 3000 by default; 0 picks a free one. */
  readonly port?: number | undefined;
  /** 127.0.0.1 by default; `::` or `0.0.0.0` accepts connections from other machines. */
  readonly host?: string | undefined;
  /** A Unix socket, in place of `port` and `host`. */
  readonly path?: string | undefined;
  /** The descriptor of a listening socket that this process has inherited, in place of those three. */
  readonly fd?: number | undefined;
  readonly backlog?: number | undefined;
  readonly tls?: TlsOptions | undefined;
  /** Whether a TLS listener offers HTTP/2. It does by default. */
  readonly http2?: boolean | undefined;
  /** Whether a listener with no TLS also serves HTTP/2, to clients that know so in advance. */
  readonly h2c?: boolean | undefined;
  /** Whether every connection begins with a PROXY header, of version 1 or 2, that gives the client's address. */
  readonly proxyProtocol?: boolean | undefined;
  /** `auto` takes @quayside/native where that can serve the listener. `QUAYSIDE_TRANSPORT` sets the default. */
  readonly transport?: 'auto' | 'native' | 'node' | undefined;
  readonly protocol?: 'http' | 'scgi' | undefined;
}

export const LISTEN_RULES: Rules<ListenOptions> = {
  id: is.string,
  port: is.integer(0, 65_535),
  host: is.string,
  path: is.string,
  fd: is.integer(0, 2 ** 31 - 1),
  backlog: is.integer(1, 2 ** 31 - 1),
  tls: is.object,
  http2: is.boolean,
  h2c: is.boolean,
  proxyProtocol: is.boolean,
  transport: is.oneOf('auto', 'native', 'node'),
  protocol: is.oneOf('http', 'scgi'),
};

export function checkAddress(owner: string, options: ListenOptions): void {
  const clash = (one: string, other: string): Error =>
    misuse('INVALID_OPTION', `${owner}: option "${one}" cannot go with ${other}`);
  if (options.path !== undefined && (options.port ?? options.host) !== undefined)
    throw clash('path', '"port" or "host"');
  if (options.fd !== undefined && (options.port ?? options.host ?? options.path) !== undefined)
    throw clash('fd', '"port", "host" or "path"');
  if (options.h2c && options.tls !== undefined) throw clash('h2c', '"tls", where ALPN chooses HTTP/2');
  if (options.h2c && options.protocol === 'scgi') throw clash('h2c', 'the SCGI protocol');
  if (options.h2c && options.http2 === false) throw clash('h2c', '"http2: false"');
  if (options.tls !== undefined && options.protocol === 'scgi') throw clash('tls', 'the SCGI protocol');
  if (options.tls !== undefined && options.path !== undefined) throw clash('tls', 'a Unix socket');
  if (options.http2 === true && options.tls === undefined && !options.h2c)
    throw clash('http2', 'a listener that has no "tls". For cleartext HTTP/2, set "h2c"');
}

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the address is already in use',
  EACCES: 'permission is denied',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is not known',
};

export async function bind(server: Server, options: ListenOptions): Promise<void> {
  const { fd, path, port = 3000, host = '127.0.0.1', backlog = 4096 } = options;
  try {
    if (path !== undefined) await clearPath(path);
    const address = fd !== undefined ? { fd } : path !== undefined ? { path } : { port, host };
    await once(server.listen({ ...address, backlog }), 'listening');
    if (fd !== undefined && options.tls !== undefined && typeof (server.address() ?? '') === 'string')
      throw new Error('it is a Unix socket, which cannot have "tls"');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const known = fd === undefined || code === '' ? CAUSES[code] : 'it is not a listening socket';
    const reason = known === undefined ? message : `${known} (${code})`;
    const place = fd === undefined ? (path ?? `${host}:${port}`) : `descriptor ${fd}`;
    // The system's code stays, since programs already look for EADDRINUSE.
    const error = setupError('CANNOT_LISTEN', `Cannot listen on ${place}: ${reason}`, cause);
    throw code === '' ? error : Object.assign(error, { code });
  }
}

/** The primary process binds for all its workers, so only there can a removal not race with a bind. */
function clearPath(path: string): Promise<void> {
  return isPoolWorker() ? callPool('removeStaleSocket', resolve(path)) : removeStaleSocket(path);
}

export function urlOf(
  server: Server,
  { protocol = 'http', tls, path }: ListenOptions,
): { url: string; port: number } {
  const scheme = tls === undefined ? protocol : 'https';
  const bound = server.address();
  if (bound === null || typeof bound === 'string') {
    return { url: `${scheme}+unix://${encodeURIComponent(path ?? '')}`, port: 0 };
  }
  const { address, port } = bound;
  // A wildcard is not an address to connect to.
  const host =
    address === '0.0.0.0' || address === '::'
      ? 'localhost'
      : address.includes(':')
        ? `[${address}]`
        : address;
  return { url: `${scheme}://${host}:${port}`, port };
}
