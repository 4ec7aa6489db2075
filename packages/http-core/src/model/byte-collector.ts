const EMPTY = Buffer.alloc(0);

/** Joins pieces by copying them into a buffer that doubles, so the cost is linear however small they are. */
export class ByteCollector {
  #buffer = EMPTY;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  append(piece: Uint8Array): void {
    const length = this.#length + piece.length;
    if (length > this.#buffer.length) {
      const grown = Buffer.allocUnsafeSlow(Math.max(length, this.#buffer.length * 2, 64));
      this.#buffer.copy(grown, 0, 0, this.#length);
      this.#buffer = grown;
    }
    this.#buffer.set(piece, this.#length);
    this.#length = length;
  }

  /** A view of all that has been appended. */
  bytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }
}
