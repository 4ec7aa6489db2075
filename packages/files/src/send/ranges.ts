import type { ByteRange } from '../disk/open-file.ts';

const RANGE = /^(?:(\d+)-(\d*)|-(\d+))$/;

/**
 * The ranges that a Range field asks for, in its order (RFC 9110 §14.1.2); none when it cannot be
 * satisfied. `undefined` means that the field is to be ignored: it is malformed, in another unit, or
 * would cost more than the whole file.
 */
export function parseRanges(field: string, size: number, maxRanges: number): ByteRange[] | undefined {
  if (!/^bytes=/i.test(field)) return undefined;
  const specs = field
    .slice('bytes='.length)
    .split(',')
    .map((spec) => spec.trim())
    .filter((spec) => spec !== '');
  if (specs.length === 0 || specs.length > maxRanges) return undefined;

  const ranges: ByteRange[] = [];
  for (const spec of specs) {
    const [matched, first, last, suffix] = RANGE.exec(spec) ?? [];
    if (matched === undefined) return undefined;
    // A suffix of an empty file is satisfiable, but Content-Range has no way to say so.
    if (size === 0 && Number(suffix) > 0) return undefined;
    // A number too large to be exact is past the end of any file, so its rounding does no harm.
    const start = suffix === undefined ? Number(first) : Math.max(size - Number(suffix), 0);
    const end = last ? Math.min(Number(last) + 1, size) : size;
    if (start < end) ranges.push({ start, end });
  }
  return ranges.reduce((total, { start, end }) => total + end - start, 0) > size ? undefined : ranges;
}

export function contentRange({ start, end }: ByteRange, size: number): string {
  return `bytes ${start}-${end - 1}/${size}`;
}
