import type { ConnectionOptions } from 'node:tls';
import { misuse } from '@quayside/http-core/host';
import { Pool, buildConnector } from 'undici';
import { gatewayError } from '../errors.ts';
import { CONNECT_TIMEOUT, IDLE_TIMEOUT } from '../timeouts.ts';

interface Settings {
  readonly tls?: ConnectionOptions | undefined;
  readonly socketPath?: string | undefined;
  readonly connectTimeout?: number | undefined;
  readonly idleTimeout?: number | undefined;
}

const MAX_HEAD_SIZE = 64 * 1024;

/** The server behind a proxy: its connections, and how its paths correspond to ours. */
export class Upstream {
  /** Idle connections close by themselves, and do not keep the process alive. */
  readonly pool: Pool;
  readonly hostname: string;
  readonly #url: URL;
  /** The URL's path with no final slash. */
  readonly #prefix: string;

  constructor(address: string | URL, settings: Settings) {
    const { tls, socketPath, connectTimeout = CONNECT_TIMEOUT, idleTimeout = IDLE_TIMEOUT } = settings;
    const url = readUrl(address);
    if (tls !== undefined && url.protocol !== 'https:') {
      throw misuse('INVALID_OPTION', 'proxy(): option "tls" needs an https: URL');
    }
    this.#url = url;
    this.#prefix = url.pathname.replace(/\/$/, '');
    this.hostname = url.hostname;

    const connect = buildConnector({ ...tls, socketPath, timeout: connectTimeout });
    const silence = idleTimeout === Infinity ? 0 : Math.ceil(idleTimeout);
    this.pool = new Pool(url.origin, {
      headersTimeout: silence,
      bodyTimeout: silence,
      maxHeaderSize: MAX_HEAD_SIZE,
      // undici would check the certificate against the Host field, which a client may have chosen.
      connect: (target, callback) =>
        connect({ ...target, servername: undefined }, (error, socket) => {
          if (error === null) callback(null, socket);
          else callback(connectError(error), null);
        }),
    });
  }

  /** The upstream's path for one below the mount. */
  pathFor(path: string): string {
    return path === '' ? this.#url.pathname : this.#prefix + path;
  }

  /** Where a client finds what the upstream calls `location`. One that leads elsewhere stays as it is. */
  locationFor(location: string, base: string): string {
    // A relative reference already means the same on both sides.
    if (!/^(?:\/|https?:)/i.test(location) || !URL.canParse(location, this.#url.href)) return location;
    const { origin, pathname, search, hash } = new URL(location, this.#url);
    if (origin !== this.#url.origin) return location;
    if (pathname !== this.#prefix && !pathname.startsWith(`${this.#prefix}/`)) return location;
    const path = base + pathname.slice(this.#prefix.length) || '/';
    // Two slashes at the start would name another host.
    return (path.startsWith('//') ? `/.${path}` : path) + search + hash;
  }
}

function connectError(error: Error & { code?: string }): Error {
  return gatewayError(
    error.code === 'UND_ERR_CONNECT_TIMEOUT' ? 'UPSTREAM_TIMEOUT' : 'UPSTREAM_UNREACHABLE',
    error,
  );
}

// The URL stays out of these messages, since it may hold a password.
function readUrl(address: string | URL): URL {
  const url = URL.canParse(String(address)) ? new URL(address) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw misuse(
      'INVALID_OPTION',
      'proxy(): the upstream must be an http: or https: URL, such as http://127.0.0.1:9000',
    );
  }
  if (url.username !== '' || url.password !== '') {
    throw misuse(
      'INVALID_OPTION',
      'proxy(): the URL cannot hold credentials; send Authorization with option "headers"',
    );
  }
  if (url.search !== '' || url.hash !== '') {
    throw misuse('INVALID_OPTION', 'proxy(): the URL cannot have a query or a fragment');
  }
  return url;
}
