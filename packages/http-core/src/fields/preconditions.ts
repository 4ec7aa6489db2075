import type { HttpRequest } from '../model/request.ts';
import { parseHttpDate } from './date.ts';
import { matchesEntityTag } from './entity-tag.ts';

/** What identifies the current representation of a resource. */
export interface Validators {
  /** As it is sent in `ETag`, with its quotes. */
  readonly etag?: string | undefined;
  /** A date, or milliseconds since 1970. Only whole seconds count. */
  readonly lastModified?: Date | number | undefined;
}

type Conditional = Pick<HttpRequest, 'method' | 'headers'>;

/**
 * Evaluates the preconditions of a request in the order of RFC 9110 §13.2.2. Gives the status to
 * answer with, or `undefined` to go ahead. `current` is `undefined` when the resource does not exist.
 *
 * @example
 * const status = checkPreconditions(request, { etag });
 * if (status !== undefined) return reply(null, { status, headers: { ETag: etag } });
 */
export function checkPreconditions(
  { method, headers }: Conditional,
  current: Validators | undefined,
): 304 | 412 | undefined {
  if (method === 'OPTIONS' || method === 'CONNECT' || method === 'TRACE') return undefined; // §13.2.1
  const ifMatch = headers.get('if-match');
  if (ifMatch !== null) {
    if (!matches(ifMatch, current, 'strong')) return 412;
  } else if (modifiedSince(headers.get('if-unmodified-since'), current) === true) return 412;

  const reads = method === 'GET' || method === 'HEAD';
  const ifNoneMatch = headers.get('if-none-match');
  if (ifNoneMatch === null) {
    return reads && modifiedSince(headers.get('if-modified-since'), current) === false ? 304 : undefined;
  }
  if (!matches(ifNoneMatch, current, 'weak')) return undefined;
  return reads ? 304 : 412;
}

/**
 * Whether a `Range` may be honoured: `If-Range` is absent, or names the current representation by a
 * strong validator (RFC 9110 §13.1.5). Otherwise the whole representation is sent.
 *
 * @example
 * const range = ifRangeHolds(request, { etag, lastModified }) ? request.headers.get('range') : null;
 */
export function ifRangeHolds(
  { headers }: Pick<HttpRequest, 'headers'>,
  { etag, lastModified }: Validators,
): boolean {
  const condition = headers.get('if-range');
  if (condition === null) return true;
  if (condition.startsWith('"')) return condition === etag;
  if (lastModified === undefined) return false;
  // §8.8.2.2: until its second is over, a date may yet come to stand for other bytes.
  const modified = wholeSeconds(lastModified);
  return parseHttpDate(condition) === modified && modified + 1000 <= Date.now();
}

function matches(list: string, current: Validators | undefined, comparison: 'strong' | 'weak'): boolean {
  if (list === '*') return current !== undefined;
  return current?.etag !== undefined && matchesEntityTag(list, current.etag, comparison);
}

/** `undefined` when either date is missing or not valid, so that the condition is ignored. */
function modifiedSince(field: string | null, current: Validators | undefined): boolean | undefined {
  const since = parseHttpDate(field);
  if (since === undefined || current?.lastModified === undefined) return undefined;
  return wholeSeconds(current.lastModified) > since;
}

function wholeSeconds(time: Date | number): number {
  return Math.floor(Number(time) / 1000) * 1000;
}
