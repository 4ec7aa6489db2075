import { Buffer } from 'node:buffer';
import { type Octets, isConstant } from '@quayside/http-core/host';
import type { NativeSockets, Snapshot } from '@quayside/native';
import { copyPieces, sizeOf, slicePieces } from './pieces.ts';

/** What a read or a write gives in place of a count. */
export const FAILED = -2;
/** What one call of `write` takes. */
const MAX_PIECES = 16;
/** Below this, copying bytes into the socket costs less than the further system calls of `sendfile`. */
const LEAST_SNAPSHOT = 256 * 1024;

const joinBuffer = Buffer.allocUnsafeSlow(256 * 1024);
/** A buffer that is sent only once is not worth a snapshot, so the first sight of one is only noted. */
const snapshots = new WeakMap<ArrayBufferLike, Snapshot | 'seen'>();

/** Writes what the kernel takes of the pieces, and gives the count, or the negative result of the first call. */
export function writePieces(sockets: NativeSockets, id: number, pieces: readonly Octets[]): number {
  if (pieces.length === 1 && typeof pieces[0] === 'string') return sockets.write(id, pieces[0]);
  const at = pieces.findIndex(isLargeConstant);
  if (at === -1) return write(sockets, id, pieces);

  const before = pieces.slice(0, at);
  const count = at === 0 ? 0 : write(sockets, id, before);
  if (count < sizeOf(before)) return count;
  const bytes = pieces[at] as Uint8Array;
  const snapshot = snapshotOf(sockets, bytes);
  const sent =
    snapshot === undefined
      ? sockets.write(id, bytes)
      : sockets.sendFile(id, snapshot, bytes.byteOffset, bytes.length);
  return count === 0 ? sent : count + Math.max(sent, 0);
}

function write(sockets: NativeSockets, id: number, pieces: readonly Octets[]): number {
  if (pieces.length <= MAX_PIECES) return sockets.write(id, ...pieces);
  const size = copyPieces(slicePieces(pieces, 0, joinBuffer.length), joinBuffer);
  return sockets.write(id, joinBuffer.subarray(0, size));
}

function isLargeConstant(piece: Octets): boolean {
  return piece.length >= LEAST_SNAPSHOT && typeof piece !== 'string' && isConstant(piece);
}

function snapshotOf(sockets: NativeSockets, { buffer, byteOffset }: Uint8Array): Snapshot | undefined {
  let known = snapshots.get(buffer);
  // The rest of a short write begins further on, and is no second sight.
  if (known === undefined || (known === 'seen' && byteOffset === 0)) {
    known = known === undefined ? 'seen' : (sockets.snapshot(new Uint8Array(buffer)) ?? 'seen');
    snapshots.set(buffer, known);
  }
  return typeof known === 'string' ? undefined : known;
}
