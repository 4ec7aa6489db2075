/** A piece this large costs more to copy than to write by itself. */
const LARGEST_JOINED = 16 * 1024;

/**
 * The pieces that a peer has been sent in this turn of the event loop, as a chain from the last to the
 * first. A batch never changes, and peers that are sent the same pieces arrive at the same one, so a
 * burst to a thousand subscribers is joined once.
 */
export class Batch {
  readonly size: number;
  /** The size of the largest piece. */
  readonly largest: number;
  readonly #piece: Uint8Array;
  readonly #before: Batch | undefined;
  /** The batch that `plus` made last. A broadcast asks for the same one for each peer in turn. */
  #next: Batch | undefined;
  #chunks: Uint8Array[] | undefined;

  constructor(piece: Uint8Array, before?: Batch) {
    this.size = piece.length + (before?.size ?? 0);
    this.largest = Math.max(piece.length, before?.largest ?? 0);
    this.#piece = piece;
    this.#before = before;
  }

  /** This batch, followed by one that has a single piece. */
  plus(single: Batch): Batch {
    const next = this.#next;
    if (next !== undefined && next.#piece === single.#piece) return next;
    return (this.#next = new Batch(single.#piece, this));
  }

  /** What to write, with each run of small pieces joined. */
  get chunks(): readonly Uint8Array[] {
    return (this.#chunks ??= this.#before === undefined ? [this.#piece] : join(this.#pieces()));
  }

  #pieces(): Uint8Array[] {
    const pieces = [this.#piece];
    for (let batch = this.#before; batch !== undefined; batch = batch.#before) pieces.push(batch.#piece);
    return pieces.reverse();
  }
}

function join(pieces: readonly Uint8Array[]): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  let start = 0;
  for (let index = 0; index <= pieces.length; index++) {
    const piece = pieces[index];
    if (piece !== undefined && piece.length <= LARGEST_JOINED) continue;
    if (index > start) chunks.push(Buffer.concat(pieces.slice(start, index)));
    if (piece !== undefined) chunks.push(piece);
    start = index + 1;
  }
  return chunks;
}
