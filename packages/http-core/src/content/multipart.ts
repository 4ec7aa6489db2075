import { readBom } from './charsets.ts';
import { type FormEntry, MAX_ENTRIES, checkEntryCount } from './form-entry.ts';
import { type PartHead, invalidMultipart, readPartHead } from './part-head.ts';
import { type TransferDecoder, transferDecoder } from './transfer-encoding.ts';

export const MULTIPART = 'multipart/form-data';

export interface MultipartLimits {
  readonly maxParts: number;
  readonly maxPartHeadSize: number;
}

export const MULTIPART_LIMITS: MultipartLimits = { maxParts: MAX_ENTRIES, maxPartHeadSize: 16 * 1024 };

/** For each part: its head, any number of pieces of its content, and `'end'`. */
export type MultipartEvent = PartHead | Buffer | 'end';

const EMPTY: Buffer = Buffer.alloc(0);
const BLANK_LINE = Buffer.from('\r\n\r\n');
const [TAB, LF, CR, SPACE, DASH] = Buffer.from('\t\n\r -');
const LONGEST_BOM = 4;

/**
 * Splits `multipart/form-data` (RFC 7578), however its bytes are divided. It does no I/O, and holds back at most
 * one head. A part that cannot be read is an error. That is why this is not busboy, which skips such a part and
 * so loses it silently.
 *
 *     start -> preamble -> boundary -> padding -> head -> content -> boundary ... -> epilogue
 */
export class MultipartParser {
  /** RFC 2046 §5.1.1: the line break before a boundary belongs to it, and the first may have none. */
  readonly #delimiter: Buffer;
  readonly #limits: MultipartLimits;
  #state: 'start' | 'preamble' | 'boundary' | 'padding' | 'head' | 'content' | 'epilogue' = 'start';
  #unread = EMPTY;
  #ended = false;
  #parts = 0;
  /** How much of an unfinished head is known to hold no blank line. */
  #searched = 0;
  /** Whether `#unread` begins with a head's blank line, which a part with no content may share with its boundary. */
  #atBlankLine = false;
  #decoder: TransferDecoder | undefined;

  constructor(boundary: string | undefined, limits = MULTIPART_LIMITS) {
    if (boundary === undefined || boundary === '' || boundary.length > 200) {
      throw invalidMultipart(
        'Content-Type has no valid boundary. Let the client that builds the form set that field',
      );
    }
    this.#delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
    this.#limits = limits;
  }

  /** Content is given out as views of the chunk, so its memory must not be reused. */
  write(chunk: Buffer): void {
    if (this.#state === 'epilogue') return;
    this.#unread = this.#unread.length === 0 ? chunk : Buffer.concat([this.#unread, chunk]);
  }

  end(): void {
    this.#ended = true;
  }

  /** Gives `undefined` when it needs more bytes. After `end()`, that means that the form was complete. */
  read(): MultipartEvent | undefined {
    for (;;) {
      const before = this.#state;
      const event = this.#step();
      if (event !== undefined) return event;
      if (this.#state !== before) continue;
      if (!this.#ended || before === 'epilogue') return undefined;
      throw invalidMultipart(
        before === 'preamble'
          ? 'the boundary of Content-Type is not in the body, on a line of its own'
          : 'it ends before its closing boundary',
      );
    }
  }

  #step(): MultipartEvent | undefined {
    switch (this.#state) {
      case 'start':
        return this.#readStart();
      case 'preamble':
        return void this.#takeUntilBoundary();
      case 'boundary':
        return this.#readBoundary();
      case 'padding':
        return this.#readPadding();
      case 'head':
        return this.#readHead();
      case 'content':
        return this.#readContent();
      case 'epilogue':
        return undefined;
    }
  }

  #readStart(): undefined {
    const first = this.#delimiter.subarray(2);
    if (this.#unread.length < LONGEST_BOM + first.length && !this.#ended) return;
    const bytes = this.#unread.subarray(readBom(this.#unread)?.[1]);
    const atBoundary = first.equals(bytes.subarray(0, first.length));
    this.#unread = atBoundary ? bytes.subarray(first.length) : bytes;
    this.#state = atBoundary ? 'boundary' : 'preamble';
  }

  #readBoundary(): 'end' | undefined {
    const bytes = this.#unread;
    if (bytes.length < 2) return undefined;
    const closes = bytes[0] === DASH && bytes[1] === DASH;
    this.#state = closes ? 'epilogue' : 'padding';
    return closes && this.#parts > 0 ? 'end' : undefined;
  }

  /** A part ends only here, once the whole line has proved to be a boundary. */
  #readPadding(): 'end' | undefined {
    let length = 0;
    while (this.#unread[length] === SPACE || this.#unread[length] === TAB) length++;
    const bytes = length === 0 ? this.#unread : (this.#unread = this.#unread.subarray(length));
    if (bytes.length < 2) return undefined;
    if (bytes[0] !== CR || bytes[1] !== LF) {
      throw invalidMultipart('each boundary must be on a line of its own, and lines must end in CRLF');
    }
    this.#state = 'head';
    return this.#parts > 0 ? 'end' : undefined;
  }

  /** `#unread` begins with the line break after the boundary. */
  #readHead(): PartHead | undefined {
    const { maxParts, maxPartHeadSize } = this.#limits;
    const number = this.#parts + 1;
    const allowed = this.#unread.subarray(0, maxPartHeadSize);
    const end = allowed.indexOf(BLANK_LINE, this.#searched);
    const tooLong = end === -1 && allowed.length === maxPartHeadSize;
    if (end === -1 && !tooLong && !this.#ended) {
      this.#searched = Math.max(0, allowed.length - BLANK_LINE.length + 1);
      return undefined;
    }
    const bytes = end === -1 ? allowed : allowed.subarray(0, end);
    if (tooLong || bytes.includes(this.#delimiter)) {
      throw invalidMultipart(`part ${number} has no blank line within ${maxPartHeadSize} bytes of its start`);
    }
    if (end === -1) return undefined;
    checkEntryCount(number, maxParts);
    const head = readPartHead(bytes.toString('latin1'), number);
    this.#decoder = transferDecoder(head.transferEncoding, number);
    this.#parts = number;
    this.#searched = 0;
    this.#unread = this.#unread.subarray(end + 2);
    this.#atBlankLine = true;
    this.#state = 'content';
    return head;
  }

  #readContent(): Buffer | undefined {
    let content = this.#takeUntilBoundary();
    if (this.#atBlankLine && content.length > 0) {
      this.#atBlankLine = false;
      content = content.subarray(2);
    }
    if (this.#decoder !== undefined) content = this.#decoder(content, this.#state !== 'content');
    return content.length > 0 ? content : undefined;
  }

  /** Takes the bytes that are sure to come before the next delimiter, and goes past that if it is there. */
  #takeUntilBoundary(): Buffer {
    const bytes = this.#unread;
    if (bytes.length === 0) return bytes;
    const found = bytes.indexOf(this.#delimiter);
    if (found !== -1) this.#state = 'boundary';
    const end = found === -1 ? startOfPartialMatch(bytes, this.#delimiter) : found;
    this.#unread =
      end === bytes.length ? EMPTY : bytes.subarray(found === -1 ? end : end + this.#delimiter.length);
    return end === bytes.length ? bytes : bytes.subarray(0, end);
  }
}

/** Where a delimiter begins that the next chunk may complete, or else the length of `bytes`. */
function startOfPartialMatch(bytes: Buffer, delimiter: Buffer): number {
  for (let at = Math.max(0, bytes.length - delimiter.length + 1); at < bytes.length; at++) {
    if (bytes[at] === CR && bytes.compare(delimiter, 0, bytes.length - at, at) === 0) return at;
  }
  return bytes.length;
}

/** The parts of a form that is all in memory. */
export function readMultipart(bytes: Buffer, boundary: string | undefined): FormEntry[] {
  const parser = new MultipartParser(boundary);
  parser.write(bytes);
  parser.end();
  const entries: (PartHead & { content: Buffer })[] = [];
  for (let event = parser.read(); event !== undefined; event = parser.read()) {
    if (event === 'end') continue;
    // With all the bytes at hand, the content of a part comes in one piece.
    if (Buffer.isBuffer(event)) (entries.at(-1) as { content: Buffer }).content = event;
    else entries.push({ ...event, content: EMPTY });
  }
  return entries;
}
