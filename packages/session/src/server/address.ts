import { once } from 'node:events';
import { lstat, unlink } from 'node:fs/promises';
import { type Server, connect } from 'node:net';
import type { SecureVersion } from 'node:tls';
import { misuse } from '@quayside/http-core/host';
import { type Rules, is } from '@quayside/http-core/options';
import { setupError } from './errors.ts';

/** PEM text. A list gives several, such as an RSA and an ECDSA certificate. */
type Pems = string | Buffer | (string | Buffer)[];

/** A certificate chain with its key: `key` and `cert`, or `pfx`. */
export interface TlsCredentials {
  readonly key?: Pems | undefined;
  readonly cert?: Pems | undefined;
  readonly pfx?: Buffer | undefined;
  readonly passphrase?: string | undefined;
}

export interface TlsOptions extends TlsCredentials {
  /** Credentials by server name, such as `example.com` or `*.example.com`. Other names get the default ones. */
  readonly sni?: Readonly<Record<string, TlsCredentials>> | undefined;
  /** Asks clients for a certificate signed by `ca`. With `optional`, the handler judges `connection.tls`. */
  readonly clientCertificate?: 'optional' | 'required' | undefined;
  // These are as in `tls.createSecureContext`.
  readonly ca?: Pems | undefined;
  readonly crl?: Pems | undefined;
  readonly minVersion?: SecureVersion | undefined;
  readonly maxVersion?: SecureVersion | undefined;
  readonly ciphers?: string | undefined;
  readonly ecdhCurve?: string | undefined;
  readonly ticketKeys?: Buffer | undefined;
}

export interface ListenOptions {
  /** Shown as `request.connection.listener`. By default `default`, then `listener-2` and so on. */
  readonly id?: string | undefined;
  /** 3000 by default; 0 picks a free one. */
  readonly port?: number | undefined;
  /** 127.0.0.1 by default; `::` or `0.0.0.0` accepts connections from other machines. */
  readonly host?: string | undefined;
  /** A Unix socket, in place of `port` and `host`. */
  readonly path?: string | undefined;
  readonly backlog?: number | undefined;
  readonly tls?: TlsOptions | undefined;
  /** Whether a TLS listener offers HTTP/2. It does by default. */
  readonly http2?: boolean | undefined;
  readonly protocol?: 'http' | 'scgi' | undefined;
}

export const LISTEN_RULES: Rules<ListenOptions> = {
  id: is.string,
  port: is.integer(0, 65_535),
  host: is.string,
  path: is.string,
  backlog: is.integer(1, 2 ** 31 - 1),
  tls: is.object,
  http2: is.boolean,
  protocol: is.oneOf('http', 'scgi'),
};

export function checkAddress(owner: string, options: ListenOptions): void {
  const clash = (one: string, other: string): Error =>
    misuse('INVALID_OPTION', `${owner}: option "${one}" cannot go with ${other}`);
  if (options.path !== undefined && (options.port ?? options.host) !== undefined)
    throw clash('path', '"port" or "host"');
  if (options.tls !== undefined && options.protocol === 'scgi') throw clash('tls', 'the SCGI protocol');
  if (options.tls !== undefined && options.path !== undefined) throw clash('tls', 'a Unix socket');
  if (options.http2 === true && options.tls === undefined)
    throw clash('http2', 'a listener that has no "tls"');
}

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the address is already in use',
  EACCES: 'permission is denied',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is not known',
};

export async function bind(server: Server, options: ListenOptions): Promise<void> {
  const { path, port = 3000, host = '127.0.0.1', backlog = 4096 } = options;
  try {
    if (path !== undefined) await removeStaleSocket(path);
    await once(server.listen(path === undefined ? { port, host, backlog } : { path, backlog }), 'listening');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const reason = code in CAUSES ? `${CAUSES[code]} (${code})` : message;
    // The system's code stays, since programs already look for EADDRINUSE.
    const error = setupError(
      'CANNOT_LISTEN',
      `Cannot listen on ${path ?? `${host}:${port}`}: ${reason}`,
      cause,
    );
    throw code === '' ? error : Object.assign(error, { code });
  }
}

/** A process that was killed leaves its socket file behind. One that still answers is left alone. */
async function removeStaleSocket(path: string): Promise<void> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats?.isSocket()) return;
  const probe = connect(path);
  try {
    await once(probe, 'connect');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ECONNREFUSED') await unlink(path);
  } finally {
    probe.destroy();
  }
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
