import type { HttpRequest } from '@quayside/http-core';
import { is } from '@quayside/http-core/options';

export type Origins = '*' | readonly string[] | OriginTest;
type OriginTest = (origin: string, request: HttpRequest) => boolean;

export const ORIGINS_RULE = is.either(
  is.oneOf('*'),
  is.function,
  is.listOf(
    is.rule(
      'an origin such as https://example.com',
      (value) => typeof value === 'string' && parse(value) !== undefined,
    ),
  ),
);

/**
 * A browser sends its cookies with a handshake from any site, and leaves the decision to the server
 * (RFC 6455 §10.2). The request's own host is always allowed, and `origins` names the others.
 */
export function originTest(origins: Origins = []): OriginTest {
  if (origins === '*') return () => true;
  const listed = new Set(typeof origins === 'function' ? [] : origins.map((origin) => spell(parse(origin))));
  return (origin, request) => {
    const url = parse(origin);
    // The scheme is the origin's, since behind a proxy that ends TLS the request's own is not the browser's.
    if (url !== undefined && url.host === parse(`${url.protocol}//${request.host}`)?.host) return true;
    if (typeof origins === 'function') return origins(origin, request) === true;
    return url !== undefined && listed.has(spell(url));
  };
}

function parse(origin: string): URL | undefined {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (url === undefined || url.host === '' || url.host.includes('*')) return undefined;
  return url.href.replace(/\/$/, '') === spell(url) ? url : undefined;
}

// `URL.origin` is "null" for the schemes of extensions and mobile apps.
function spell(url: URL | undefined): string {
  return `${url?.protocol}//${url?.host}`;
}
