import type { HttpRequest } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { splitLocation } from '../location.ts';
import { UpstreamPool, type UpstreamPoolSettings } from './pool.ts';

interface UpstreamSettings extends UpstreamPoolSettings {
  readonly preserveHost?: boolean | undefined;
}

/** The server behind a proxy: its connections, and how its paths correspond to ours. */
export class Upstream {
  readonly pool: UpstreamPool;
  readonly host: string;
  readonly #preservesHost: boolean;
  readonly #url: URL;
  /** The URL's path with no final slash. */
  readonly #prefix: string;

  constructor(address: string | URL, settings: UpstreamSettings) {
    const { tls, preserveHost = false } = settings;
    const url = readUrl(address);
    if (tls !== undefined && url.protocol !== 'https:') {
      throw misuse('INVALID_OPTION', 'proxy(): option "tls" needs an https: URL');
    }
    this.#url = url;
    this.#prefix = url.pathname.replace(/\/$/, '');
    this.host = url.host;
    this.#preservesHost = preserveHost;
    this.pool = new UpstreamPool(url, settings);
  }

  /** The upstream's path for one below the mount. */
  pathFor(path: string): string {
    return path === '' ? this.#url.pathname : this.#prefix + path;
  }

  /** Where a client finds what the upstream calls `location`. One that leads elsewhere stays as it is. */
  locationFor(location: string, request: HttpRequest): string {
    const [resource, search, hash] = splitLocation(location);
    // A relative reference already means the same on both sides.
    if (!/^(?:\/|https?:)/i.test(resource) || !URL.canParse(resource, this.#url.href)) return location;
    const { origin, host, pathname } = new URL(resource, this.#url);
    const isOwn = origin === this.#url.origin || (this.#preservesHost && host === request.host.toLowerCase());
    if (!isOwn) return location;
    if (pathname !== this.#prefix && !pathname.startsWith(`${this.#prefix}/`)) return location;
    const path = request.base + pathname.slice(this.#prefix.length) || '/';
    // The scheme that it names beside the client's host may be a move to TLS.
    if (origin !== this.#url.origin) return origin + path + search + hash;
    // Two slashes at the start would name another host.
    return (path.startsWith('//') ? `/.${path}` : path) + search + hash;
  }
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
