import { percentEncode } from '../model/percent.ts';

/**
 * Makes a value for `ETag` from any version. What a tag cannot hold is percent-encoded.
 *
 * @example
 * entityTag(invoice.revision); // '"7"'
 * entityTag('draft 2', { weak: true }); // 'W/"draft%202"'
 */
export function entityTag(
  version: string | number | bigint,
  options?: { readonly weak?: boolean | undefined },
): string {
  const opaque = String(version).replace(/[^\x21-\x7e]+|["%\\]/g, percentEncode);
  return options?.weak ? `W/"${opaque}"` : `"${opaque}"`;
}

// RFC 9110 §8.8.3. A tag may hold a comma, and a backslash in it escapes nothing.
const MEMBER = /(?:W\/)?"[^"]*"|[^\s,]+/g;

/**
 * Whether a list of tags, such as `If-None-Match`, holds this one (RFC 9110 §8.8.3.2). In a strong
 * comparison a weak tag matches nothing. `*` is for the caller to handle.
 *
 * @example
 * matchesEntityTag('"a", W/"b"', '"b"', 'weak'); // true
 */
export function matchesEntityTag(list: string, etag: string, comparison: 'strong' | 'weak'): boolean {
  const weak = etag.startsWith('W/');
  if (weak && comparison === 'strong') return false;
  if (list === etag) return true;
  const opaque = weak ? etag.slice(2) : etag;
  const members = list.match(MEMBER) ?? [];
  return members.some((member) => member === opaque || (comparison === 'weak' && member === `W/${opaque}`));
}
