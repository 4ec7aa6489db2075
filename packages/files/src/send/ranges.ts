import type { Span } from '../disk/open-file.ts';

const RANGE = /^(?:(\d+)-(\d*)|-(\d+))$/;

/**
 * The spans that a Range field asks for, in its order (RFC 9110 §14.1.2); none when it cannot be
 * satisfied. `undefined` means that the field is to be ignored: it is malformed, in another unit, or
 * would cost more than the whole file.
 */
export function parseRanges(field: string, size: number, maxRanges: number): Span[] | undefined {
  if (!/^bytes=/i.test(field)) return undefined;
  const members = field
    .slice('bytes='.length)
    .split(',')
    .map((member) => member.trim())
    .filter((member) => member !== '');
  if (members.length === 0 || members.length > maxRanges) return undefined;

  const spans: Span[] = [];
  for (const member of members) {
    const [matched, first, last, suffix] = RANGE.exec(member) ?? [];
    if (matched === undefined) return undefined;
    // A suffix of an empty file is satisfiable, but Content-Range has no way to say so.
    if (size === 0 && Number(suffix) > 0) return undefined;
    // A number too large to be exact is past the end of any file, so its rounding does no harm.
    const start = suffix === undefined ? Number(first) : Math.max(size - Number(suffix), 0);
    const end = last ? Math.min(Number(last) + 1, size) : size;
    if (start < end) spans.push({ start, end });
  }
  return spans.reduce((total, { start, end }) => total + end - start, 0) > size ? undefined : spans;
}

export function contentRange({ start, end }: Span, size: number): string {
  return `bytes ${start}-${end - 1}/${size}`;
}
