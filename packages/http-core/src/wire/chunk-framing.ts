import { TOKEN_PATTERN as TOKEN } from '../model/token.ts';
import { ByteCollector } from '../model/byte-collector.ts';
import { type Fields, NO_FIELDS } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';
import type { ParserLimits } from './limits.ts';
import { FieldSection, sectionTooLarge } from './field-section.ts';

const LF = 0x0a;
const HEX_DIGIT = /[0-9a-f]/i;
const LAST_CHUNK = /^0+(?![0-9a-f])/i;
/** No chunk size needs more. Further digits are padding, and count as extensions do. */
const SIZE_DIGITS = 16;

// RFC 9112 §7.1.1
const QUOTED = String.raw`"(?:[\t !#-[\]-~\x80-\xff]|\\[\t -~\x80-\xff])*"`;
const BWS = String.raw`[ \t]*`;
const SIZE_LINE = new RegExp(
  `^([0-9a-f]+)(?:${BWS};${BWS}${TOKEN}(?:${BWS}=${BWS}(?:${TOKEN}|${QUOTED}))?)*\r$`,
  'i',
);

/**
 * Watches the bytes of a chunked body that are not content. llhttp checks their syntax, but takes
 * extensions and trailers of any length.
 */
export class ChunkFramingTracker {
  readonly #limits: ParserLimits;
  #at: 'size' | 'extensions' | 'line-end' | 'data-end' | 'trailers' = 'size';
  /** The line that begins the current chunk, so far. */
  #line = '';
  #extensionSize = 0;
  readonly #trailers = new ByteCollector();

  constructor(limits: ParserLimits) {
    this.#limits = limits;
  }

  /** Whether a chunk's size has been seen, and not yet the end of its line. */
  get afterSize(): boolean {
    return (this.#at === 'size' || this.#at === 'extensions') && HEX_DIGIT.test(this.#line.charAt(0));
  }

  /** The size in the current line, if only its LF is missing and the grammar allows it. */
  get validSize(): string | undefined {
    return SIZE_LINE.exec(this.#line)?.[1];
  }

  watch(input: Buffer, from: number, to: number): void {
    let at = from;
    while (at < to && this.#at !== 'trailers') this.#step(input[at++] ?? 0);
    if (at >= to) return;
    this.#trailers.append(input.subarray(at, to));
    if (this.#trailers.length > this.#limits.maxHeaderSize + 2) throw sectionTooLarge(this.#limits);
  }

  /** The trailers, once the body has ended. */
  trailers(): Fields {
    const text = this.#trailers.bytes().toString('latin1');
    return text.length > 2 ? new FieldSection(text, 0, this.#limits.maxFields) : NO_FIELDS;
  }

  #step(byte: number): void {
    if (byte === LF) {
      if (this.#at === 'data-end') this.#at = 'size';
      else this.#at = LAST_CHUNK.test(this.#line) ? 'trailers' : 'data-end';
      this.#line = '';
      return;
    }
    if (this.#at === 'data-end') return;
    const character = String.fromCharCode(byte);
    this.#line += character;
    if (character === '\r' && this.#at !== 'line-end') {
      this.#at = 'line-end';
      return;
    }
    if (this.#at === 'size') {
      if (HEX_DIGIT.test(character) && this.#line.length <= SIZE_DIGITS) return;
      this.#at = 'extensions';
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
