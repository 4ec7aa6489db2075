import type { Transform } from 'node:stream';
import type { Zlib } from 'node:zlib';
import { type Chunk, type Source, openSource } from '../model/body.ts';
import { misuse } from '../model/codes.ts';
import { checkOptions, is } from '../options.ts';
import { ZlibDriver, zlib } from './zlib-driver.ts';
import type { Coding } from './codings.ts';

export interface CompressorOptions {
  /** 0 to 9, or to 11 for br. The defaults suit replies that are coded as they are sent: 6, and 4 for br. */
  readonly level?: number | undefined;
  /** Whether each chunk can be decoded as soon as it has been coded. The default is `true`. */
  readonly flush?: boolean | undefined;
}

/**
 * A Node stream that applies a coding, for content that is pushed. `compress` is for content that is pulled.
 *
 * @example
 * const gzip = createCompressor('gzip').on('data', (chunk) => sink.write(chunk));
 * gzip.write('data: hello\n\n');
 */
export function createCompressor(coding: Coding, options: CompressorOptions = {}): Transform & Zlib {
  checkOptions('Compressing', options, { level: is.integer(0, coding === 'br' ? 11 : 9), flush: is.boolean });
  const { level = coding === 'br' ? 4 : 6, flush = true } = options;
  const { constants, createBrotliCompress, createDeflate, createGzip } = zlib();
  if (coding === 'br') {
    return createBrotliCompress({
      flush: flush ? constants.BROTLI_OPERATION_FLUSH : constants.BROTLI_OPERATION_PROCESS,
      params: { [constants.BROTLI_PARAM_QUALITY]: level },
    });
  }
  const settings = { level, flush: flush ? constants.Z_SYNC_FLUSH : constants.Z_NO_FLUSH };
  if (coding === 'gzip') return createGzip(settings);
  if (coding === 'deflate') return createDeflate(settings);
  throw misuse(
    'INVALID_OPTION',
    `Compressing: the coding must be br, deflate or gzip, not ${String(coding)}`,
  );
}

/**
 * Applies a coding to a stream, no faster than the result is read. Stopping the result stops
 * `chunks`, even before the first read or while it waits.
 *
 * @example
 * reply(compressStream(rows(), 'gzip'), { headers: { 'Content-Encoding': 'gzip' } });
 */
export function compressStream(
  chunks: AsyncIterable<Chunk>,
  coding: Coding,
  options?: CompressorOptions,
): AsyncIterable<Uint8Array> {
  return {
    [Symbol.asyncIterator]() {
      const coder = new ZlibDriver(createCompressor(coding, options));
      const source = openSource(chunks);
      const output = apply(coder, source);
      return {
        next: () => output.next(),
        // A generator would not see this call until its source had given another chunk.
        return() {
          source.cancel();
          coder.close();
          return Promise.resolve({ done: true, value: undefined });
        },
      };
    },
  };
}

async function* apply(coder: ZlibDriver, source: Source<Chunk>): AsyncGenerator<Uint8Array> {
  try {
    for (let next = await source.next(); !next.done; next = await source.next())
      yield* coder.write(next.value as Chunk);
    yield* coder.end();
  } catch (error) {
    source.cancel();
    throw error;
  } finally {
    coder.close();
  }
}
