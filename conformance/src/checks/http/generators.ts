import fc from 'fast-check';
import type { Request } from '../../engine/probe.ts';
import { chunk } from '../../wire/request.ts';

const bytes = fc
  .uint8Array({ minLength: 1, maxLength: 300 })
  .map((array) => Buffer.from(array).toString('latin1'));

// The prefix keeps a generated field from being one that means something.
const fieldLine = fc
  .tuple(
    fc.stringMatching(/^[A-Za-z0-9-]{1,12}$/),
    fc.constantFrom(' ', '', '  '),
    fc.stringMatching(/^[ -~]{0,30}$/),
  )
  .map(([name, space, value]) => `X-Probe-${name}:${space}${value}`);

const fieldLines = fc.array(fieldLine, { maxLength: 4 });

/** A valid request with a safe method, for the URL under test. */
export const safeRequest: fc.Arbitrary<Request> = fc.record(
  { method: fc.constantFrom('GET', 'HEAD', 'OPTIONS'), fields: fieldLines },
  { noNullPrototype: true },
);

/** A valid POST in either framing, and the content that it carries. */
export const upload: fc.Arbitrary<{ request: Request; content: string }> = fc
  .record({
    isChunked: fc.boolean(),
    pieces: fc.array(fc.tuple(bytes, fc.constantFrom('', ';a', ';a=b', ';a="b c"')), { maxLength: 4 }),
    trailers: fieldLines,
  })
  .map(({ isChunked, pieces, trailers }) => {
    const content = pieces.map(([data]) => data).join('');
    const fields = ['Content-Type: application/octet-stream'];
    if (!isChunked) return { request: { method: 'POST', fields, body: content }, content };
    const chunks = pieces.map(([data, extension]) => chunk(data, extension)).join('');
    const raw = chunks + ['0', ...trailers, '', ''].join('\r\n');
    return { request: { method: 'POST', fields: [...fields, 'Transfer-Encoding: chunked'], raw }, content };
  });

/** Offsets at which to cut a stream of bytes. Those past its end wrap round. */
export const cuts = fc.array(fc.nat(4000), { maxLength: 6 });

export function cutAt(stream: string, offsets: readonly number[]): string[] {
  const starts = [...new Set([0, ...offsets.map((offset) => offset % stream.length)])].sort((a, b) => a - b);
  return starts.map((start, index) => stream.slice(start, starts[index + 1]));
}
