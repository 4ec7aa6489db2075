import { ensure, expectBytes, expectField, expectStatus } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { quote } from '../../wire/visible.ts';

/** The offsets of the first and the last byte. */
export type Span = readonly [first: number, last: number];

/** Requires a 206 whose every part holds the bytes of `file` that it claims to, and gives their spans. */
export function readParts(reply: Reply, file: Buffer): Span[] {
  expectStatus(reply, 206);
  const type = reply.fields.get('content-type') ?? '';
  if (!/^multipart\/byteranges\b/i.test(type)) {
    const span = spanOf(expectField(reply, 'Content-Range'), file);
    expectBytes(reply.body, file.subarray(span[0], span[1] + 1));
    return [span];
  }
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
 * Requires the bytes that were asked for. A server may join ranges, gaps included (RFC 9110 §15.3.7.2),
 * but each part still begins and ends where some range does.
 */
export function expectSpans(found: readonly Span[], wanted: readonly Span[]): void {
  const covered = wanted.every(([first, last]) => found.some((part) => part[0] <= first && last <= part[1]));
  const tight = found.every((part) => [0, 1].every((end) => wanted.some((span) => span[end] === part[end])));
  ensure(covered && tight, `bytes ${spell(wanted)}`, `bytes ${spell(found)}`);
}
