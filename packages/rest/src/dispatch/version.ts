import { type HttpRequest, type Reply, reply } from '@quayside/http-core';
import { checkPreconditions, entityTag } from '@quayside/http-core/fields';
import { fault } from '../codes.ts';
import type { Version } from '../tree/resource.ts';
import { isSafe } from './respond.ts';

// A version is spelt as `encodeURIComponent` would, so the first `+` in a tag begins the media type.
const RESERVED = /[#$&+,/:;<=>?@[\]^`{|}]/g;
const TYPE_SUFFIX = /\+[^"]*/g;

/** Each format has its own tag (RFC 9110 §8.8.3): `"7"` for JSON, and `"7+application/yaml"`. */
export function versionTag(version: Version | null, type: string | undefined): string | undefined {
  if (version === undefined || version === null) return undefined;
  const tag = entityTag(version instanceof Date ? version.getTime() : version).replace(
    RESERVED,
    encodeURIComponent,
  );
  return type === undefined || type === 'application/json' ? tag : `${tag.slice(0, -1)}+${type}"`;
}

/**
 * Gives the 304, throws the 412, or gives `undefined` to go ahead. `etag` is `undefined` for a resource
 * that does not exist yet.
 */
export function answerPreconditions(request: HttpRequest, etag: string | undefined): Reply | undefined {
  const ifMatch = request.headers.get('if-match');
  const ifNoneMatch = request.headers.get('if-none-match');
  if (ifMatch === null && ifNoneMatch === null) return undefined;

  // A client may read in one format and write in another, so a write compares the versions alone.
  const isRead = isSafe(request);
  const compared = isRead
    ? request
    : request.with({
        headers: { 'If-Match': withoutTypes(ifMatch), 'If-None-Match': withoutTypes(ifNoneMatch) },
      });
  const current = etag === undefined ? undefined : { etag: isRead ? etag : withoutTypes(etag) };

  const status = checkPreconditions(compared, current);
  if (status === undefined) return undefined;
  if (status === 304) return reply(null, { status, headers: { ETag: etag, Vary: 'Accept' } });
  const causes = [
    ifMatch !== null && 'If-Match does not name the current version',
    ifNoneMatch !== null && !isRead && 'If-None-Match names the current version',
  ];
  throw fault('PRECONDITION_FAILED', causes.filter(Boolean).join(', or '));
}

function withoutTypes(tags: string | null): string | undefined {
  return tags?.replace(TYPE_SUFFIX, '');
}

export function withTag(answer: Reply, tag: string): Reply {
  return answer.status === 200 && !answer.headers.has('etag')
    ? answer.with({ headers: { ETag: tag } })
    : answer;
}
