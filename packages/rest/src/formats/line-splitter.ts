const LINE_FEED = 0x0a;
const ONE_BYTE_LINE_FEED = Buffer.of(LINE_FEED);

/**
 * Cuts bytes into lines before they are decoded, so that a character may span chunks. The text is
 * in UTF-16, UTF-32 or a charset that extends ASCII, and begins with a byte-order mark or ASCII.
 */
export class LineSplitter {
  #buffer = Buffer.alloc(0);
  #start = 0;
  #end = 0;
  /** No line break begins before this, so a long line is searched only once. */
  #searched = 0;
  #lineBreak: Buffer | undefined;

  /** What follows the last line that was taken. */
  get rest(): Buffer {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  /** This overwrites the lines that have been taken. */
  push(chunk: Uint8Array): void {
    const { rest } = this;
    const size = rest.length + chunk.length;
    const grows = size > this.#buffer.length;
    if (grows) this.#buffer = Buffer.alloc(Math.max(size, rest.length * 2));
    if (grows || this.#start > 0) rest.copy(this.#buffer);
    this.#buffer.set(chunk, rest.length);
    this.#searched -= this.#start;
    this.#start = 0;
    this.#end = size;
  }

  /** The next whole line, without its line feed. */
  take(): Buffer | undefined {
    const lineBreak = (this.#lineBreak ??= lineBreakOf(this.rest));
    if (lineBreak === undefined) return undefined;
    const { rest } = this;
    const width = lineBreak.length;
    let at = rest.indexOf(width === 1 ? LINE_FEED : lineBreak, this.#searched - this.#start);
    // The same bytes can also be the end of one wide character and the start of the next.
    while (at !== -1 && at % width !== 0) at = rest.indexOf(lineBreak, at + 1);
    if (at === -1) {
      this.#searched = this.#end - (rest.length % width);
      return undefined;
    }
    this.#searched = this.#start += at + width;
    return rest.subarray(0, at);
  }
}

/** A line feed as this text spells it, or `undefined` while too little has come to tell. */
function lineBreakOf([first, second, third, fourth]: Buffer): Buffer | undefined {
  if (second === undefined) return undefined;
  const isBigEndian = first === 0 || (first === 0xfe && second === 0xff);
  const isLittleEndian = second === 0 || (first === 0xff && second === 0xfe);
  if (isBigEndian) return second === 0 ? Buffer.of(0, 0, 0, LINE_FEED) : Buffer.of(0, LINE_FEED);
  if (!isLittleEndian) return ONE_BYTE_LINE_FEED;
  if (fourth === undefined) return undefined;
  return third === 0 && fourth === 0 ? Buffer.of(LINE_FEED, 0, 0, 0) : Buffer.of(LINE_FEED, 0);
}
