import { type HttpRequest, type Reply, reply } from '@quayside/http-core';
import { fault } from '../codes.ts';
import type { Version } from '../tree/resource.ts';
import { isSafe } from './respond.ts';

const ENTITY_TAG = /(?:W\/)?"[^"]*"/g;

/** Each format has its own tag (RFC 9110 §8.8.3): `"7"` for JSON, and `"7+application/yaml"`. */
export function entityTag(version: Version | null, type: string | undefined): string | undefined {
  if (version === undefined || version === null) return undefined;
  const state = encodeURIComponent(String(version instanceof Date ? version.getTime() : version));
  return type === undefined || type === 'application/json' ? `"${state}"` : `"${state}+${type}"`;
}

/** RFC 9110 §13.2.2. `current` is `undefined` for a resource that does not exist yet. */
export function checkPreconditions(
  request: HttpRequest,
  current: string | undefined,
): 'proceed' | 'not-modified' {
  const ifMatch = request.headers.get('if-match');
  if (ifMatch !== null && !lists(ifMatch, current, stateOf))
    throw failed('If-Match does not name the current version');
  const ifNoneMatch = request.headers.get('if-none-match');
  if (ifNoneMatch === null) return 'proceed';
  if (isSafe(request)) return lists(ifNoneMatch, current, opaque) ? 'not-modified' : 'proceed';
  if (lists(ifNoneMatch, current, (tag) => stateOf(opaque(tag))))
    throw failed('If-None-Match names the current version');
  return 'proceed';
}

function lists(field: string, current: string | undefined, keyOf: (tag: string) => string): boolean {
  if (current === undefined) return false;
  return field === '*' || (field.match(ENTITY_TAG) ?? []).some((tag) => keyOf(tag) === keyOf(current));
}

function opaque(tag: string): string {
  return tag.startsWith('W/') ? tag.slice(2) : tag;
}

/** A client may read in one format and write in another, so a write compares the versions alone. */
function stateOf(tag: string): string {
  return tag.replace(/\+[^"]*/, '');
}

function failed(detail: string): Error {
  return fault('PRECONDITION_FAILED', detail);
}

export function notModified(tag: string | undefined): Reply {
  return reply(null, { status: 304, headers: { ETag: tag, Vary: 'Accept' } });
}

export function withTag(answer: Reply, tag: string): Reply {
  return answer.status === 200 && !answer.headers.has('etag')
    ? answer.with({ headers: { ETag: tag } })
    : answer;
}
