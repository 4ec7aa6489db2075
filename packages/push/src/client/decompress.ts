import { Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { EventClientError, messageOf } from './errors.ts';

// An endless stream is seldom finished in due form, so one that just stops is not corrupt.
const gunzip = () => zlib.createGunzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH });

const DECODERS = new Map<string, () => Transform>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['deflate', () => zlib.createInflate({ finishFlush: zlib.constants.Z_SYNC_FLUSH })],
  ['br', () => zlib.createBrotliDecompress({ finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH })],
]);

export const ACCEPTED_CODINGS = 'gzip, deflate, br';

const MAX_CODINGS = 3;

/** Removes the codings that a Content-Encoding lists, piece by piece. Throws at once for one it cannot. */
export function decompress(body: AsyncIterable<Buffer>, field: string | null): AsyncIterable<Buffer> {
  const codings = (field?.toLowerCase().match(/[^\s,]+/g) ?? []).filter((coding) => coding !== 'identity');
  return codings.reduceRight((source, coding) => {
    const create = DECODERS.get(coding);
    if (create && codings.length <= MAX_CODINGS) return decode(source, create, coding);
    const message = `The stream has Content-Encoding ${JSON.stringify(field)}; the client reads ${ACCEPTED_CODINGS}`;
    throw new EventClientError('BAD_CODING', message);
  }, body);
}

async function* decode(source: AsyncIterable<Buffer>, create: () => Transform, coding: string) {
  // A failure of the source is held back: passed to the decoder, it would discard events that did arrive.
  let failure: { error: unknown } | undefined;
  async function* untilFailure() {
    try {
      yield* source;
    } catch (error) {
      failure = { error };
    }
  }

  const input = Readable.from(untilFailure(), { objectMode: false });
  try {
    yield* input.pipe(create()) as AsyncIterable<Buffer>;
  } catch (cause) {
    throw new EventClientError('BAD_CODING', `The stream is not valid ${coding}: ${messageOf(cause)}`, {
      cause,
    });
  } finally {
    input.destroy();
  }
  if (failure) throw failure.error;
}
