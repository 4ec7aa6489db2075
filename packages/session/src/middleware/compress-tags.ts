// A coded reply is another representation, so it needs another strong tag (RFC 9110 §8.8.3.3).
// Making the tag weak would do for caches, but If-Match would never hold again. So the coding is
// added to the tag on the way out, and the handler's own tag is put back on the way in.
import type { HttpRequest } from '@quayside/http-core';

const SUFFIX = /\+(br|gzip)"/g;

/** `"7"` becomes `"7+gzip"`. A weak tag may stand for both. */
export function compressedTag(etag: string | null, coding: string): string | null {
  return etag?.startsWith('"') && etag.endsWith('"') ? `${etag.slice(0, -1)}+${coding}"` : etag;
}

/** Gives the request's preconditions the handler's own tag for each coded one. */
export function withPlainTags(
  request: HttpRequest,
  codingFor: (request: HttpRequest) => string | undefined,
): HttpRequest {
  const { headers, method } = request;
  if (!headers.has('if-match') && !headers.has('if-none-match')) return request;
  const match = plainTags(headers.get('if-match'), () => true);
  // A 304 tells a cache to use what it has, which must be in a coding that this client takes.
  const reads = method === 'GET' || method === 'HEAD';
  const noneMatch = plainTags(
    headers.get('if-none-match'),
    (coded) => !reads || coded === codingFor(request),
  );
  if (match === undefined && noneMatch === undefined) return request;
  return request.with({ headers: { 'If-Match': match, 'If-None-Match': noneMatch } });
}

/** `undefined` when there is nothing to change. */
function plainTags(list: string | null, wanted: (coding: string) => boolean): string | undefined {
  const plain = list?.replace(SUFFIX, (suffix, coding: string) => (wanted(coding) ? '"' : suffix));
  return plain === list ? undefined : plain;
}
