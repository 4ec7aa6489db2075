import { promisify } from 'node:util';
import { type Chunk, openSource } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';

export type ReplyCoding = 'br' | 'gzip';

/** Up to this size, compressing synchronously costs less than a trip to the thread pool. */
const MAX_SYNC_SIZE = 16 * 1024;

export function compressWhole(
  body: Chunk,
  coding: ReplyCoding,
  level: number,
): Uint8Array | Promise<Uint8Array> {
  const zlib = process.getBuiltinModule('node:zlib');
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_SIZE_HINT } = zlib.constants;
  const br = coding === 'br';
  const options = br
    ? { params: { [BROTLI_PARAM_QUALITY]: level, [BROTLI_PARAM_SIZE_HINT]: bytes.length } }
    : { level };
  // Brotli's top levels take milliseconds even on a small body.
  if (bytes.length <= MAX_SYNC_SIZE && level <= 9) {
    return (br ? zlib.brotliCompressSync : zlib.gzipSync)(bytes, options);
  }
  return br ? promisify(zlib.brotliCompress)(bytes, options) : promisify(zlib.gzip)(bytes, options);
}

/** Throws unless the source gives `declared` bytes. The host cannot check, as compression drops Content-Length. */
export function withLengthCheck(chunks: AsyncIterable<Chunk>, declared: number): AsyncIterable<Chunk> {
  return {
    [Symbol.asyncIterator]() {
      const source = openSource(chunks);
      let size = 0;
      return {
        async next() {
          const { done, value = '' } = await source.next();
          size += done ? 0 : Buffer.byteLength(value);
          if (done ? size !== declared : size > declared) {
            throw misuse('LENGTH_MISMATCH', `Content-Length is ${declared}, but the body gave ${size} bytes`);
          }
          return done ? { done, value: undefined } : { value };
        },
        return() {
          source.cancel();
          return Promise.resolve({ done: true, value: undefined });
        },
      };
    },
  };
}
