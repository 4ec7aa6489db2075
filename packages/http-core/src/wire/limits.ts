import { type Rules, is } from '../options.ts';

export interface ParserLimits {
  /** The most bytes in a request target. */
  readonly maxTargetSize: number;
  /** The most bytes in the header section, and in the trailer section. */
  readonly maxHeaderSize: number;
  /** The most field lines in each of those sections. */
  readonly maxFields: number;
  /** The most bytes of chunk extensions in one body. */
  readonly maxChunkExtensionSize: number;
}

export const PARSER_LIMITS: ParserLimits = Object.freeze({
  maxTargetSize: 16 * 1024,
  maxHeaderSize: 64 * 1024,
  maxFields: 256,
  maxChunkExtensionSize: 16 * 1024,
});

const LARGEST_SECTION = 64 * 1024 * 1024;

export const PARSER_RULES: Rules<ParserLimits> = {
  maxTargetSize: is.integer(1, LARGEST_SECTION),
  maxHeaderSize: is.integer(1, LARGEST_SECTION),
  maxFields: is.integer(1),
  maxChunkExtensionSize: is.integer(0),
};
