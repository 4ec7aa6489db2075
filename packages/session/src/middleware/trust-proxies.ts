import { BlockList, isIP } from 'node:net';
import type { Fields, Middleware, RequestChanges } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { type ProxyHop, addressOf, forwardedHops, xForwardedHops } from './forwarded.ts';

const X_FIELDS = ['x-forwarded-for', 'x-forwarded-proto', 'x-forwarded-host'] as const;
type ProxyField = 'forwarded' | (typeof X_FIELDS)[number];

export interface TrustProxiesOptions {
  /** Addresses, CIDR ranges, and the names `loopback`, `private` and `unix`. The default is none. */
  readonly proxies?: readonly string[] | undefined;
  /** How many of the nearest hops are trusted whatever their address. The default is 0. */
  readonly hops?: number | undefined;
  /**
   * The fields that the proxies write: `['forwarded']`, or some of the default, the three `x-forwarded-` ones.
   * Leave out any that a proxy passes on as the client sent it, as many do with `x-forwarded-host`.
   */
  readonly headers?: readonly ProxyField[] | undefined;
}

const RULES: Rules<TrustProxiesOptions> = {
  proxies: is.listOf(is.string),
  hops: is.integer(0),
  headers: is.listOf(is.oneOf('forwarded', ...X_FIELDS)),
};
const NAMED_RANGES = new Map([
  ['loopback', ['127.0.0.0/8', '::1']],
  ['private', ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7']],
  ['unix', []],
]);
const SCHEMES = new Map<string | undefined, 'http' | 'https'>([
  ['http', 'http'],
  ['https', 'https'],
  ['ws', 'http'],
  ['wss', 'https'],
]);
const HOST = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/i;

/**
 * Takes `clientAddress`, `scheme` and `host` from what trusted proxies say. It goes back hop by hop
 * from the connection's peer, and the first address that is not trusted is the client.
 *
 * @example
 * app.use(trustProxies({ proxies: ['10.0.0.0/8'], headers: ['x-forwarded-for', 'x-forwarded-proto'] }));
 */
export function trustProxies(options: TrustProxiesOptions = {}): Middleware {
  checkOptions('trustProxies()', options, RULES);
  const { proxies = [], hops = 0, headers: fields = X_FIELDS } = options;
  if (fields.includes('forwarded') && fields.length > 1) {
    const reason = 'a client could forge whichever the proxy does not write';
    throw misuse('INVALID_OPTION', `trustProxies(): option "headers" cannot mix the two kinds, as ${reason}`);
  }
  const isListed = addressTest(proxies);

  return (request, next) => {
    if (hops === 0 && !isListed(request.connection.remoteAddress)) return next(request);
    let changes: RequestChanges = {};
    let depth = 0;
    for (const hop of readHops(request.headers, fields)) {
      const address = addressOf(hop.for ?? '');
      changes = {
        // When a proxy hides the client's address, the client must not be given the proxy's own.
        clientAddress: hop.for === undefined ? changes.clientAddress : (address ?? 'unknown'),
        scheme: SCHEMES.get(hop.proto?.toLowerCase()) ?? changes.scheme,
        host: isHost(hop.host) ? hop.host : changes.host,
      };
      if (++depth >= hops && (address === undefined || !isListed(address))) break;
    }
    return next(request.with(changes));
  };
}

function readHops(headers: Fields, fields: readonly ProxyField[]): Iterable<ProxyHop> {
  const read = (name: ProxyField): string => (fields.includes(name) ? (headers.get(name) ?? '') : '');
  if (fields.includes('forwarded')) return forwardedHops(read('forwarded'));
  return xForwardedHops(read('x-forwarded-for'), read('x-forwarded-proto'), read('x-forwarded-host'));
}

function isHost(host: string | undefined): boolean {
  return host !== undefined && HOST.test(host) && URL.canParse(`http://${host}`);
}

function addressTest(proxies: readonly string[]): (address: string | undefined) => boolean {
  const list = new BlockList();
  for (const range of proxies.flatMap((proxy) => NAMED_RANGES.get(proxy) ?? proxy)) {
    const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range.trim()) ?? [];
    const width = isIP(address) === 4 ? 32 : 128;
    if (isIP(address) === 0 || Number(bits) > width) {
      const problem = `has ${JSON.stringify(range)}, which is not an address, a CIDR range`;
      throw misuse(
        'INVALID_OPTION',
        `trustProxies(): option "proxies" ${problem}, loopback, private or unix`,
      );
    }
    list.addSubnet(address, Number(bits ?? width), familyOf(address));
  }
  const unix = proxies.includes('unix');
  return (address) => (address === undefined ? unix : list.check(address, familyOf(address)));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}
