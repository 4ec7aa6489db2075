import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyPieces, sizeOf, slicePieces } from '../../src/transport/pieces.ts';

const piece = fc
  .tuple(fc.uint8Array(), fc.boolean())
  .map(([bytes, asText]) => (asText ? Buffer.from(bytes).toString('latin1') : bytes));

test('a slice of pieces holds the same bytes as a slice of their join', () => {
  fc.assert(
    fc.property(fc.array(piece), fc.nat(60), fc.nat(60), (pieces, start, length) => {
      const whole = Buffer.concat(pieces.map((each) => Buffer.from(each, 'latin1')));
      const sliced = slicePieces(pieces, start, start + length);
      const joined = Buffer.alloc(sizeOf(sliced));
      expect(copyPieces(sliced, joined)).toBe(joined.length);
      expect(joined).toEqual(whole.subarray(start, start + length));
    }),
  );
});
