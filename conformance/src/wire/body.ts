import { Fields } from './fields.ts';
import { readFields, type Head } from './head.ts';
import { CutOff, Violation } from './violation.ts';
import { quote } from './visible.ts';
import type { Wire } from './wire.ts';

export type Framing = 'none' | 'length' | 'chunked' | 'close';

/** The pieces of a body as they arrive, with the chunked coding removed. It returns the trailers. */
export type BodyPieces = AsyncGenerator<Buffer, Fields, void>;

/** How the body after this head is delimited (RFC 9112 §6.3). */
export function framingOf({ status, fields }: Head, method: string): Framing {
  if (method === 'HEAD' || status < 200 || status === 204 || status === 304) return 'none';
  if (fields.has('transfer-encoding')) {
    return fields.list('transfer-encoding').at(-1) === 'chunked' ? 'chunked' : 'close';
  }
  return fields.has('content-length') ? 'length' : 'close';
}

export async function* readBody(wire: Wire, head: Head, method: string): BodyPieces {
  const framing = framingOf(head, method);
  if (framing === 'chunked') return yield* readChunks(wire, head);
  if (framing === 'length') yield* readExactly(wire, contentLength(head.fields), 'the body');
  if (framing === 'close') {
    for (let piece; (piece = await wire.some('the connection to close, as the body has no length'));) {
      yield piece;
    }
  }
  return new Fields();
}

function contentLength(fields: Fields): number {
  const [length = '', ...others] = new Set(fields.list('content-length'));
  if (/^\d+$/.test(length) && others.length === 0) return Number(length);
  throw new Violation('one decimal Content-Length', quote(fields.get('content-length') ?? ''));
}

async function* readExactly(wire: Wire, size: number, what: string): AsyncGenerator<Buffer, void, void> {
  for (let missing = size; missing > 0;) {
    const expected = `${missing} more bytes of ${what}`;
    const piece = await wire.some(expected, missing);
    if (!piece) throw new CutOff(expected, 'a closed connection');
    missing -= piece.length;
    yield piece;
  }
}

async function* readChunks(wire: Wire, head: Head): BodyPieces {
  for (;;) {
    const line = await wire.line('a chunk size');
    const [, digits] = /^([0-9A-Fa-f]+)(?:[ \t]*;[\t -~\x80-\xff]+)?\r\n$/.exec(line) ?? [];
    if (!digits) throw new Violation('a chunk size', quote(line));
    const size = Number.parseInt(digits, 16);
    if (size === 0) return readFields(wire, head.flaws);
    yield* readExactly(wire, size, 'a chunk');
    const end = await wire.take(2, 'CRLF after a chunk');
    if (end.toString('latin1') !== '\r\n') throw new Violation('CRLF after a chunk', quote(end));
  }
}
