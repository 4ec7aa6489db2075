import type { HttpRequest, Middleware } from '@quayside/http-core';
import { originMatcher, serializeOrigin } from '@quayside/http-core/fields';
import { fault } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';

export interface CsrfOptions {
  /** The other origins whose pages may send unsafe requests. An expression must match the whole origin. */
  readonly origin?: string | RegExp | readonly (string | RegExp)[] | undefined;
}

// Any site can make a page whose origin is "null", so to trust that would be to trust them all.
const ORIGIN = is.rule(
  'an origin such as "https://example.com", or a regular expression',
  (value) =>
    value instanceof RegExp ||
    (typeof value === 'string' && value !== 'null' && serializeOrigin(value) !== undefined),
);
const RULES: Rules<CsrfOptions> = { origin: is.either(ORIGIN, is.listOf(ORIGIN)) };
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']); // RFC 9110 §9.2.1

/**
 * Refuses an unsafe request that a browser sends from a page of another origin, with a 403. It needs no token.
 *
 * @example
 * app.use(csrf({ origin: ['https://admin.example.com'] }));
 */
export function csrf(options: CsrfOptions = {}): Middleware {
  checkOptions('csrf()', options, RULES);
  const isTrusted = originMatcher([options.origin ?? []].flat());

  return (request, next) => {
    if (SAFE_METHODS.has(request.method)) return next(request);
    const site = request.headers.get('sec-fetch-site');
    const origin = request.headers.get('origin');
    // "none" is the user's own doing, such as a reload. Browsers send the field only to HTTPS and to loopback.
    const isOwn =
      site === null
        ? origin === null || isOwnOrigin(origin, request)
        : site === 'same-origin' || site === 'none';
    if (isOwn || (origin !== null && origin !== 'null' && isTrusted(origin))) return next(request);
    const evidence = site === null ? 'its Origin is not this host' : 'Sec-Fetch-Site says so';
    throw fault('CROSS_SITE_REQUEST', `The request comes from an origin that is not trusted: ${evidence}`);
  };
}

/** An `https` page may also be that of an `http` request, since a proxy in front may have ended TLS. */
function isOwnOrigin(origin: string, { scheme, host }: HttpRequest): boolean {
  return origin === serializeOrigin(`https://${host}`) || origin === serializeOrigin(`${scheme}://${host}`);
}
