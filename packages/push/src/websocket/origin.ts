import type { HttpRequest } from '@quayside/http-core';
import { originMatcher, serializeOrigin } from '@quayside/http-core/fields';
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
  const allows = typeof origins === 'function' ? origins : originMatcher([origins].flat(), normalize);
  return async (origin, request) => {
    const url = parse(origin);
    // The scheme is the origin's, since behind a proxy that ends TLS the request's own is not the browser's.
    if (url !== undefined && url.host === parse(`${url.protocol}//${request.host}`)?.host) return true;
    return (await allows(origin, request)) === true;
  };
}

/** A client that is not a browser writes the field itself, perhaps with capitals or a default port. */
function normalize(origin: string): string {
  return (parse(origin) && serializeOrigin(origin)) ?? origin;
}

/** Gives `undefined` unless the text is an origin and no more: it has no credentials, query or fragment. */
function parse(origin: string): URL | undefined {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  return url && url.href.replace(/\/$/, '') === serializeOrigin(url.href) ? url : undefined;
}
