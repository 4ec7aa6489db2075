const PIECES_PER_JOIN = 256;

/**
 * Text that grows piece by piece, in time and memory that follow its length. With `+=` each piece
 * would cost a node of some 32 bytes, and each look at the text would copy all of it.
 */
export class TextBuilder {
  length = 0;
  /** The first piece that was not empty. */
  start = '';
  #joined = '';
  readonly #pieces: string[] = [];

  append(piece: string): void {
    if (this.length === 0) {
      this.start = this.#joined = piece;
    } else if (this.#pieces.push(piece) === PIECES_PER_JOIN) {
      this.#joined += this.#pieces.splice(0).join('');
    }
    this.length += piece.length;
  }

  /** Gives the text, and begins again. */
  take(): string {
    const text = this.#pieces.length === 0 ? this.#joined : this.#joined + this.#pieces.splice(0).join('');
    this.start = this.#joined = '';
    this.length = 0;
    return text;
  }
}
