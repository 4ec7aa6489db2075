import { type HttpError, fault } from '../model/http-error.ts';
import { ZlibDriver, zlib } from './zlib-driver.ts';

export type Coding = 'br' | 'deflate' | 'gzip';

const MAX_CODINGS = 3;

/**
 * Undoes the codings that a `Content-Encoding` lists, no faster than the result is read. Data that
 * is damaged or cut short is a 400 and an unknown coding a 415; an error of `chunks` passes through.
 * The caller limits the size of the result.
 *
 * @example
 * for await (const chunk of decompressStream(createReadStream('dump.gz'), 'gzip')) console.log(chunk.length);
 */
export async function* decompressStream(
  chunks: AsyncIterable<Uint8Array>,
  contentEncoding: string | null,
): AsyncIterable<Uint8Array> {
  const codings = readCodings(contentEncoding ?? '').reverse();
  yield* codings.reduce((coded, coding, layer) => decodeLayer(coded, coding, layer > 0), chunks);
}

function readCodings(value: string): Coding[] {
  const codings: Coding[] = [];
  for (const member of value.split(',')) {
    const name = member.trim().toLowerCase();
    if (name === 'gzip' || name === 'deflate' || name === 'br') codings.push(name);
    else if (name === 'x-gzip') codings.push('gzip'); // RFC 9110 §8.4.1.3
    else if (name !== '' && name !== 'identity') {
      throw unsupported(
        `The content coding ${JSON.stringify(name.slice(0, 40))} is not supported; use gzip, deflate or br`,
      );
    }
  }
  if (codings.length > MAX_CODINGS)
    throw unsupported(`A body can have at most ${MAX_CODINGS} content codings`);
  return codings;
}

async function* decodeLayer(
  chunks: AsyncIterable<Uint8Array>,
  coding: Coding,
  nested: boolean,
): AsyncGenerator<Uint8Array> {
  let coder: ZlibDriver | undefined;
  let inputSize = 0;
  let outputSize = 0;
  try {
    for await (const chunk of withWholeHeader(chunks)) {
      coder ??= createDecoder(coding, chunk);
      for await (const output of coder.write(chunk)) {
        outputSize += output.length;
        yield output;
      }
      inputSize += chunk.length;
      if (coder.consumed < inputSize) throw invalid(coding, 'other bytes follow its end');
      // No size limit sees what passes between two codings, and padding there decodes to nothing.
      if (nested && inputSize > 16 * outputSize + 1024 * 1024) throw invalid(coding, 'it is mostly padding');
    }
    if (coder !== undefined) yield* coder.end();
  } finally {
    coder?.close();
  }
}

/** The same bytes, with at least two in the first chunk if there are that many. */
async function* withWholeHeader(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let held: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of chunks) {
    if (held === undefined) {
      if (chunk.length > 0) yield chunk;
      continue;
    }
    held = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
    if (held.length < 2) continue;
    yield held;
    held = undefined;
  }
  if (held !== undefined && held.length > 0) yield held;
}

function createDecoder(coding: Coding, [first = 0, second = 0]: Uint8Array): ZlibDriver {
  const translate = (error: NodeJS.ErrnoException): HttpError =>
    invalid(coding, error.code === 'Z_BUF_ERROR' ? 'it is cut short' : error.message.toLowerCase());
  if (coding === 'gzip') return new ZlibDriver(zlib().createGunzip(), translate);
  if (coding === 'br') return new ZlibDriver(zlib().createBrotliDecompress(), translate);
  // Some clients leave out the zlib wrapper (RFC 9110 §8.4.1.2), whose header checks itself (RFC 1950 §2.2).
  const wrapped = (first & 0x8f) === 8 && (first * 256 + second) % 31 === 0;
  return new ZlibDriver(wrapped ? zlib().createInflate() : zlib().createInflateRaw(), translate);
}

function invalid(coding: Coding, reason: string): HttpError {
  return fault(
    'INVALID_CODING',
    `Content-Encoding says ${coding}, but the body is not valid ${coding}: ${reason}`,
  );
}

// RFC 9110 §12.5.3
function unsupported(detail: string): HttpError {
  return fault('UNSUPPORTED_CODING', detail, { headers: { 'Accept-Encoding': 'gzip, deflate, br' } });
}
