import { ensure, expectBytes, expectField, expectNoField, expectStatus } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { quote } from '../../wire/visible.ts';

/** The offsets of the first and the last byte. */
export type Span = readonly [first: number, last: number];

/** Requires a 206 whose every part holds the bytes of `file` that it claims to, and gives their spans. */
function readParts(reply: Reply, file: Buffer, several: boolean): Span[] {
  expectStatus(reply, 206);
  const type = reply.fields.get('content-type') ?? '';
  if (!/^multipart\/byteranges\b/i.test(type)) {
    const span = spanOf(expectField(reply, 'Content-Range'), file);
    expectBytes(reply.body, file.subarray(span[0], span[1] + 1));
    return [span];
  }
  // RFC 9110 §15.3.7.2
  ensure(several, 'a single part for a single range', quote(type));
  expectNoField(reply, 'Content-Range');
  const [, quoted, boundary = quoted] = /;\s*boundary=(?:"([^"]+)"|([^\s;]+))/i.exec(type) ?? [];
  ensure(boundary, 'a boundary in Content-Type', quote(type));
  return readMultipart(reply.body.toString('latin1'), boundary, file);
}

// RFC 9110 §14.6, with the delimiters of RFC 2046 §5.1.1.
function readMultipart(body: string, boundary: string, file: Buffer): Span[] {
  const parts = `\r\n${body}`.split(`\r\n--${boundary}`).slice(1);
  ensure(parts.pop()?.startsWith('--'), 'a closing delimiter', quote(body.slice(-80)));
  return parts.map((part) => {
    const headSize = part.indexOf('\r\n\r\n');
    const range = /^content-range:[ \t]*(.*)$/im.exec(part.slice(0, Math.max(headSize, 0)))?.[1];
    ensure(range, 'a Content-Range in each part', quote(part));
    const span = spanOf(range.trim(), file);
    expectBytes(
      Buffer.from(part.slice(headSize + 4), 'latin1'),
      file.subarray(span[0], span[1] + 1),
      'the part',
    );
    return span;
  });
}

function spanOf(contentRange: string, file: Buffer): Span {
  const [, first, last, size] = /^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(contentRange) ?? [];
  const span = [Number(first), Number(last)] as const;
  ensure(
    span[0] <= span[1] && span[1] < file.length && (size === '*' || Number(size) === file.length),
    `a Content-Range within ${file.length} bytes`,
    quote(contentRange),
  );
  return span;
}

const spell = (spans: readonly Span[]): string => spans.map((span) => span.join('-')).join(', ');

/**
 * Requires a 206 with bytes that were asked for. A server may send only some of them (RFC 9110 §15.3.7), or
 * join ranges over their gaps (§15.3.7.2), so it is enough that each part begins and ends within a range.
 */
export function expectRanges(reply: Reply, file: Buffer, wanted: readonly Span[]): void {
  const found = readParts(reply, file, wanted.length > 1);
  const isWanted = (offset: number) => wanted.some(([first, last]) => first <= offset && offset <= last);
  const fits = found.length > 0 && found.flat().every(isWanted);
  ensure(fits, `bytes ${spell(wanted)}`, `bytes ${spell(found)}`);
}
