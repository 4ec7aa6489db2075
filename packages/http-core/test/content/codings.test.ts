import { randomBytes } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compressStream, createCompressor, decompressStream } from '../../src/codings.ts';

const brotli = (bytes) =>
  zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 } });
const CODERS = [
  ['gzip', zlib.gzipSync],
  ['X-GZIP', zlib.gzipSync],
  ['deflate', zlib.deflateSync],
  ['Deflate', zlib.deflateRawSync],
  ['br', brotli],
];

async function* pieces(bytes, size = bytes.length) {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

const invalid = (words) => ({ status: 400, code: 'INVALID_CODING', message: expect.stringContaining(words) });

describe('decompress', () => {
  test('undoes any stack of codings, however the input is split', async () => {
    const stacks = fc.array(fc.constantFrom(...CODERS, ['identity', (bytes) => bytes]), { maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(
        fc.uint8Array(),
        stacks,
        fc.integer({ min: 1, max: 40 }),
        async (bytes, stack, size) => {
          const coded = stack.reduce((inner, [, apply]) => apply(inner), bytes);
          const field = stack.map(([name]) => name).join(' , ');
          expect(await buffer(decompressStream(pieces(coded, size), field))).toEqual(Buffer.from(bytes));
        },
      ),
    );
  });

  test.each(CODERS)('refuses %s that is cut short anywhere', async (name, apply) => {
    const coded = apply('Some text to be cut short');
    for (let length = 1; length < coded.length; length++) {
      await expect(buffer(decompressStream(pieces(coded.subarray(0, length)), name))).rejects.toMatchObject(
        invalid('cut short'),
      );
    }
  });

  test.each(CODERS)('refuses bytes after the end of %s', async (name, apply) => {
    const coded = apply('text');
    for (const size of [1, coded.length, 1000]) {
      const chunks = pieces(Buffer.concat([coded, Buffer.from('more text')]), size);
      await expect(buffer(decompressStream(chunks, name))).rejects.toMatchObject(invalid('not valid'));
    }
  });

  test('joins the members of one gzip body', async () => {
    const coded = Buffer.concat([zlib.gzipSync('one '), zlib.gzipSync('two')]);
    for (const size of [1, 24, 1000])
      expect(await text(decompressStream(pieces(coded, size), 'gzip'))).toBe('one two');
  });

  test('refuses plain text that is called gzip, and takes an empty body for empty', async () => {
    await expect(text(decompressStream(pieces(Buffer.from('{}')), 'gzip'))).rejects.toMatchObject(
      invalid('says gzip'),
    );
    expect(await text(decompressStream(pieces(Buffer.alloc(0)), 'gzip'))).toBe('');
  });

  test.each(['compress', 'gzip, gzip, gzip, gzip'])('answers 415 to %s before it reads', async (field) => {
    const untouched = { [Symbol.asyncIterator]: () => expect.unreachable() };
    const headers = { 'Accept-Encoding': 'gzip, deflate, br' };
    await expect(buffer(decompressStream(untouched, field))).rejects.toMatchObject({ status: 415, headers });
  });

  test('refuses an inner coding that is all padding', async () => {
    const emptyBlocks = Buffer.alloc(5_000_000, Buffer.from([0, 0, 0, 0xff, 0xff]));
    const chunks = pieces(zlib.gzipSync(emptyBlocks));
    await expect(buffer(decompressStream(chunks, 'deflate, gzip'))).rejects.toMatchObject(invalid('padding'));
  });

  test('passes an error of the source through unchanged', async () => {
    const cause = new Error('gone');
    async function* failing() {
      yield zlib.gzipSync(brotli('text')).subarray(0, 12);
      throw cause;
    }
    await expect(buffer(decompressStream(failing(), 'br, gzip'))).rejects.toBe(cause);
  });

  test('takes no more input than its reader needs, and stops its source with it', async () => {
    const log = [];
    async function* source() {
      try {
        for (;;) yield (log.push('read'), zlib.gzipSync(randomBytes(1000)));
      } finally {
        log.push('stopped');
      }
    }
    for await (const chunk of decompressStream(source(), 'gzip')) if (chunk.length > 0) break;
    expect(log).toEqual(['read', 'stopped']);
  });

  test.each([CODERS[0], CODERS[4]])(
    'does not expand a small %s chunk ahead of its reader',
    async (name, apply) => {
      const reader = decompressStream(pieces(apply(Buffer.alloc(32 * 2 ** 20))), name)[
        Symbol.asyncIterator
      ]();
      await reader.next();
      // The same work, done meanwhile, gives a decoder that runs ahead the time to do so.
      await buffer(decompressStream(pieces(apply(Buffer.alloc(4 * 2 ** 20))), name));
      expect((await reader.next()).value.length).toBeLessThan(2 ** 18);
      await reader.return();
    },
  );
});

describe.each([
  ['gzip', zlib.gunzipSync],
  ['deflate', zlib.inflateSync],
  ['br', zlib.brotliDecompressSync],
])('compressing as %s', (coding, undo) => {
  test.each([true, false])('with flush %s gives what zlib decodes', async (flush) => {
    for (const bytes of [Buffer.alloc(0), randomBytes(200_000)]) {
      expect(undo(await buffer(compressStream(pieces(bytes, 70_000), coding, { flush }))).equals(bytes)).toBe(
        true,
      );
    }
  });

  test('lets each chunk be decoded before the next is written', async () => {
    const source = new PassThrough();
    const decoded = decompressStream(compressStream(source, coding), coding)[Symbol.asyncIterator]();
    for (const event of ['data: 1\n\n', 'data: é\n\n']) {
      source.write(event);
      expect(String((await decoded.next()).value)).toBe(event);
    }
    source.end();
    expect((await decoded.next()).done).toBe(true);
  });

  test.each([false, true])('stops its source when it is stopped (while waiting: %s)', async (waiting) => {
    const source = new PassThrough();
    const output = compressStream(source, coding)[Symbol.asyncIterator]();
    if (waiting) output.next().catch(() => {});
    await nextTurn();
    await output.return();
    expect(source.destroyed).toBe(true);
  });

  test('passes an error of the source through unchanged', async () => {
    const cause = new Error('gone');
    const source = new ReadableStream({ pull: (controller) => controller.error(cause) });
    await expect(buffer(compressStream(source, coding))).rejects.toBe(cause);
  });
});

test('a compressor refuses a wrong level or coding', () => {
  expect(() => createCompressor('gzip', { level: 11 })).toThrow(
    '"level" must be a whole number, from 0 to 9',
  );
  expect(() => createCompressor('zip')).toThrow('must be br, deflate or gzip');
});
