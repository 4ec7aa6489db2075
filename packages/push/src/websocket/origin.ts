import type { HttpRequest } from '@quayside/http-core';
import { is } from '@quayside/http-core/options';

export type Origins = string | RegExp | readonly (string | RegExp)[] | OriginTest;
type OriginTest = (origin: string, request: HttpRequest) => boolean | Promise<boolean>;

const ORIGIN_RULE = is.rule(
  "an origin such as https://example.com, '*' or a regular expression",
  (value) =>
    value instanceof RegExp ||
    value === '*' ||
    value === 'null' ||
    (typeof value === 'string' && parse(value) !== undefined),
);

export const ORIGINS_RULE = is.either(ORIGIN_RULE, is.listOf(ORIGIN_RULE), is.function);

/**
 * A browser sends its cookies with a handshake from any site, and leaves the decision to the server
 * (RFC 6455 §10.2). The request's own host is always allowed, and `origins` names the others.
 */
export function originTest(origins: Origins = []): OriginTest {
  const allows = typeof origins === 'function' ? origins : listTest([origins].flat());
  return async (origin, request) => {
    const url = parse(origin);
    // The scheme is the origin's, since behind a proxy that ends TLS the request's own is not the browser's.
    if (url !== undefined && url.host === parse(`${url.protocol}//${request.host}`)?.host) return true;
    return (await allows(origin, request)) === true;
  };
}

function listTest(origins: readonly (string | RegExp)[]): OriginTest {
  const named = new Set(origins.filter((origin) => typeof origin === 'string').map(normalize));
  // An expression must match the whole origin, and must keep no position from one test to the next.
  const patterns = origins
    .filter((origin) => origin instanceof RegExp)
    .map(({ source, flags }) => new RegExp(`^(?:${source})$`, flags.replace(/[gmy]/g, '')));
  return (origin) =>
    named.has('*') || named.has(normalize(origin)) || patterns.some((pattern) => pattern.test(origin));
}

function normalize(origin: string): string {
  const url = parse(origin);
  return url === undefined ? origin : spell(url);
}

function parse(origin: string): URL | undefined {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (url === undefined || url.host === '' || url.host.includes('*')) return undefined;
  return url.href.replace(/\/$/, '') === spell(url) ? url : undefined;
}

// `URL.origin` is "null" for the schemes of extensions and mobile apps.
function spell(url: URL): string {
  return `${url.protocol}//${url.host}`;
}
