import { ByteCollector } from '../model/byte-collector.ts';
import { type Fields, NO_FIELDS } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';
import type { ParserLimits } from './limits.ts';
import { Section, sectionTooLarge } from './section.ts';

const LF = 0x0a;
const CR = 0x0d;
const ZERO = 0x30;
const SEMICOLON = 0x3b;
/** No chunk size needs more. Further digits are padding, and count as extensions do. */
const SIZE_DIGITS = 16;

/**
 * Watches the bytes of a chunked body that are not content. llhttp checks their syntax, but takes
 * extensions and trailers of any length.
 */
export class ChunkMeter {
  readonly #limits: ParserLimits;
  #digits = 0;
  #isLastChunk = true;
  #inExtension = false;
  #extensionSize = 0;
  #trailers: ByteCollector | undefined;

  constructor(limits: ParserLimits) {
    this.#limits = limits;
  }

  watch(input: Buffer, from: number, to: number): void {
    let at = from;
    while (at < to && this.#trailers === undefined) this.#step(input[at++]);
    if (at === to || this.#trailers === undefined) return;
    this.#trailers.append(input.subarray(at, to));
    if (this.#trailers.length > this.#limits.maxHeaderSize + 2) throw sectionTooLarge(this.#limits);
  }

  /** The trailers, once the body has ended. */
  trailers(): Fields {
    const text = this.#trailers?.bytes().toString('latin1') ?? '';
    return text.length > 2 ? new Section(text, 0, this.#limits.maxFields) : NO_FIELDS;
  }

  #step(byte: number | undefined): void {
    if (byte === CR) return;
    if (byte === LF) {
      // A line with no digits is the one that ends a chunk's data.
      if (this.#digits > 0 && this.#isLastChunk) this.#trailers = new ByteCollector();
      this.#digits = 0;
      this.#isLastChunk = true;
      this.#inExtension = false;
      return;
    }
    this.#inExtension ||= byte === SEMICOLON;
    if (!this.#inExtension) {
      this.#isLastChunk &&= byte === ZERO;
      if (++this.#digits <= SIZE_DIGITS) return;
    }
    const limit = this.#limits.maxChunkExtensionSize;
    if (++this.#extensionSize > limit) {
      throw fault(
        'CHUNK_EXTENSIONS_TOO_LARGE',
        `The chunk extensions are larger than the limit of ${limit} bytes`,
      );
    }
  }
}
