import { Buffer } from 'node:buffer';
import type { Octets } from '@quayside/http-core/host';

// A list of pieces stands for their bytes in order. A string has one Latin-1 character for each byte.

export function sizeOf(pieces: readonly Octets[]): number {
  let size = 0;
  for (const piece of pieces) size += piece.length;
  return size;
}

/** The pieces that hold the bytes from `start` up to `end`. Nothing is copied. */
export function slicePieces(pieces: readonly Octets[], start: number, end = Infinity): Octets[] {
  const sliced: Octets[] = [];
  let offset = 0;
  for (const piece of pieces) {
    if (offset >= end) break;
    const from = Math.max(start - offset, 0);
    const to = Math.min(end - offset, piece.length);
    offset += piece.length;
    if (from >= to) continue;
    if (to - from === piece.length) sliced.push(piece);
    else sliced.push(typeof piece === 'string' ? piece.slice(from, to) : piece.subarray(from, to));
  }
  return sliced;
}

/** Copies the pieces into `target`, which must have room, and gives their size. */
export function copyPieces(pieces: readonly Octets[], target: Buffer, start = 0): number {
  let offset = start;
  for (const piece of pieces) {
    if (typeof piece === 'string') target.write(piece, offset, 'latin1');
    else if (piece.length > 0) target.set(piece, offset); // A detached buffer is empty, and would throw.
    offset += piece.length;
  }
  return offset - start;
}

export function toBytes(piece: Octets): Uint8Array {
  return typeof piece === 'string' ? Buffer.from(piece, 'latin1') : piece;
}
