import { decompressStream as undoCodings } from '@quayside/http-core/codings';
import { EventClientError, messageOf } from './errors.ts';

export const ACCEPTED_CODINGS = 'gzip, deflate, br';

/** Removes the codings that a Content-Encoding lists, piece by piece. */
export function decompress(body: AsyncIterable<Buffer>, field: string | null): AsyncIterable<Buffer> {
  return field === null ? body : decode(body, field);
}

async function* decode(body: AsyncIterable<Buffer>, field: string): AsyncGenerator<Buffer, void, void> {
  let ended = false;
  async function* coded() {
    yield* body;
    ended = true;
  }

  try {
    for await (const { buffer, byteOffset, length } of undoCodings(coded(), field)) {
      yield Buffer.from(buffer, byteOffset, length);
    }
  } catch (cause) {
    if (cause instanceof EventClientError) throw cause;
    // A server that ends a stream without finishing its coding may well serve the next one.
    const code = ended ? 'CONNECTION_LOST' : 'INVALID_CODING';
    throw new EventClientError(code, `The stream cannot be decoded. ${messageOf(cause)}`, { cause });
  }
}
