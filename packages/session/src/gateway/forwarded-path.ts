import type { HttpRequest } from '@quayside/http-core';
import { gatewayError } from './errors.ts';

// Plain dot segments are gone from `request.path`. These become one in an application that decodes
// before it splits, takes a backslash for a slash, or drops `;parameters`.
const HIDDEN_DOT_SEGMENT = /(?:\/|%2F|%5C)\.\.(?:$|[/;]|%2F|%5C|%3B)/;

/**
 * The path below the mount, still encoded: `''` for `/mount` and `/` for `/mount/`. CONNECT and
 * `OPTIONS *` have none, and no gateway takes them.
 */
export function forwardedPath(request: HttpRequest): string | undefined {
  const { path, base } = request;
  if (!path.startsWith('/')) return undefined;
  if (HIDDEN_DOT_SEGMENT.test(path)) throw gatewayError('AMBIGUOUS_PATH');
  return path === '/' && base !== '' && !request.originalPath.endsWith('/') ? '' : path;
}
