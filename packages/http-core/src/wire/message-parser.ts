import { Buffer } from 'node:buffer';
import { ByteCollector } from '../model/byte-collector.ts';
import { type Fields, NO_FIELDS } from '../model/fields.ts';
import { type HttpError, fault } from '../model/http-error.ts';
import { ChunkFramingTracker } from './chunk-framing.ts';
import type { ParserLimits } from './limits.ts';
import { Llhttp, type MessageKind, forgetInput } from './llhttp.ts';
import { sectionTooLarge } from './field-section.ts';

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
/** Room in a start line for the method, the version and what separates them. */
const START_LINE_SLACK = 64;
const OPENING_SIZE = 16;
const MAX_BLANK_BYTES = 1024;

/** How a body is delimited: by its length in bytes, by chunks, or by the end of the connection. */
export type Framing = number | 'chunked' | 'close';

/** Gets `head`, any number of `data`, then `end`, for each message. */
export interface MessageListener<Head> {
  head(head: Head): void;
  /** The chunk is a view of the input, not a copy. */
  data(chunk: Uint8Array): void;
  end(trailers: Fields): void;
}

interface ChunkedState {
  readonly at: 'chunked' | 'refused-chunk-line';
  readonly llhttp: Llhttp;
  readonly tracker: ChunkFramingTracker;
}

type ParserState =
  | { readonly at: 'boundary' }
  | { readonly at: 'start-line'; readonly head: ByteCollector }
  | { readonly at: 'fields'; readonly head: ByteCollector; readonly llhttp: Llhttp; readonly maxSize: number }
  | { readonly at: 'length'; remaining: number }
  | ChunkedState
  | { readonly at: 'close' }
  | { readonly at: 'stopped' };

const BOUNDARY: ParserState = { at: 'boundary' };
const STOPPED: ParserState = { at: 'stopped' };

/**
 * Turns bytes into messages, with no I/O.
 *
 * - The events, and the fault if there is one, are the same wherever the input is split.
 * - The caller may reuse its buffer, unless it is about to go on at the offset where `write` stopped.
 * - A fault is thrown as an `HttpError`, and stops the parser for good.
 */
export abstract class MessageParser<Head extends { readonly framing: Framing }> {
  protected readonly limits: ParserLimits;
  /** How a head begins, from its first byte until it has been accepted. */
  protected opening = '';
  readonly #kind: MessageKind;
  readonly #listener: MessageListener<Head>;
  #state = BOUNDARY;
  #blankBytes = 0;
  /** Where the last write stopped short of the end of its input, or -1. */
  #stoppedAt = -1;

  constructor(kind: MessageKind, listener: MessageListener<Head>, limits: ParserLimits) {
    this.#kind = kind;
    this.#listener = listener;
    this.limits = limits;
  }

  /** Throws when a whole start line, with its CRLF, is not acceptable. */
  protected abstract checkStartLine(line: string): void;

  /** Reads a whole head that llhttp has accepted. It must find the faults that `checkStartLine` would. */
  protected abstract readHead(text: string): Head;

  /** Whether the input so far ends between messages. */
  get atBoundary(): boolean {
    return this.#state === BOUNDARY;
  }

  /**
   * Parses from `from` to the end of the input or of one message, and gives the offset that it
   * reached. Call it again for a pipelined message; after an upgrade, the rest is not HTTP.
   */
  write(bytes: Uint8Array, from = 0): number {
    const input = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    if (from !== this.#stoppedAt) forgetInput();
    try {
      let at = from;
      while (at < input.length) {
        at = this.#step(input, at);
        if (this.#state === BOUNDARY) break;
      }
      this.#stoppedAt = at < input.length ? at : -1;
      if (at === input.length) forgetInput();
      return at;
    } catch (error) {
      this.destroy();
      throw error;
    }
  }

  /** The input has ended. Throws when that cuts a message short. */
  finish(): void {
    const { at } = this.#state;
    this.destroy();
    if (at === 'close') this.#listener.end(NO_FIELDS);
    else if (at !== 'boundary' && at !== 'stopped')
      throw fault('INCOMPLETE_MESSAGE', 'The input ended within a message');
  }

  /** Stops the parser. One that is dropped within a message must be stopped, or its llhttp struct leaks. */
  destroy(): void {
    if ('llhttp' in this.#state) this.#state.llhttp.release();
    this.#state = STOPPED;
  }

  #step(input: Buffer, from: number): number {
    const state = this.#state;
    switch (state.at) {
      case 'boundary':
        return this.#readBoundary(input, from);
      case 'start-line':
        return this.#readStartLine(state.head, input, from);
      case 'fields':
        return this.#readFields(state, input, from);
      case 'length':
        return this.#readLength(state, input, from);
      case 'chunked':
        return this.#readChunks(state, input, from);
      case 'refused-chunk-line':
        return this.#readRefusedLine(state, input, from);
      case 'close':
        this.#listener.data(input.subarray(from));
        return input.length;
      case 'stopped':
        return input.length;
    }
  }

  #readBoundary(input: Buffer, from: number): number {
    let at = from;
    // RFC 9112 §2.2: empty lines before a message are ignored.
    for (; input[at] === CR || input[at] === LF; at++) {
      if (++this.#blankBytes > MAX_BLANK_BYTES)
        throw fault('MALFORMED_MESSAGE', 'There are only empty lines');
    }
    if (at === input.length) return at;
    this.#blankBytes = 0;

    // Most heads come whole, valid and too short to reach a limit. Any other is parsed again, line by line.
    const { maxTargetSize, maxHeaderSize } = this.limits;
    const llhttp = Llhttp.borrow(this.#kind);
    if (
      llhttp.run(input, at, Math.min(input.length, at + Math.min(maxTargetSize, maxHeaderSize))) ===
      'boundary'
    ) {
      const end = llhttp.position;
      this.#begin(input.toString('latin1', at, end), llhttp);
      return end;
    }
    llhttp.release();
    const head = new ByteCollector();
    this.#state = { at: 'start-line', head };
    return this.#readStartLine(head, input, at);
  }

  // llhttp is shown the line only once it is whole, since what is wrong with it decides the status.
  #readStartLine(head: ByteCollector, input: Buffer, from: number): number {
    const { maxTargetSize, maxHeaderSize } = this.limits;
    if (head.length < OPENING_SIZE) this.opening += input.toString('latin1', from, from + OPENING_SIZE);
    let previous = head.bytes().at(-1);
    let at = from;
    while (at < input.length && previous !== LF) {
      const byte = input[at++] ?? 0;
      if (previous === CR ? byte !== LF : byte < 0x20 && byte !== CR && byte !== TAB) {
        throw badStartLine();
      }
      if (head.length + at - from > maxTargetSize + START_LINE_SLACK) throw targetTooLong(this.limits);
      previous = byte;
    }
    head.append(input.subarray(from, at));
    if (previous !== LF) return at;

    const line = head.bytes();
    this.checkStartLine(line.toString('latin1'));
    const llhttp = Llhttp.borrow(this.#kind);
    this.#state = { at: 'fields', head, llhttp, maxSize: line.length + maxHeaderSize + 2 };
    if (llhttp.run(line, 0, line.length) !== 'fault') return at;
    throw llhttp.refusedMethod
      ? fault('UNKNOWN_METHOD', 'This method is not implemented')
      : malformed(llhttp);
  }

  #readFields(
    { head, llhttp, maxSize }: ParserState & { at: 'fields' },
    input: Buffer,
    from: number,
  ): number {
    const stop = llhttp.run(input, from, Math.min(input.length, from + maxSize - head.length));
    if (stop === 'fault') throw malformed(llhttp);
    const end = llhttp.position;
    head.append(input.subarray(from, end));
    if (stop === 'boundary') this.#begin(head.bytes().toString('latin1'), llhttp);
    else if (head.length === maxSize) throw sectionTooLarge(this.limits);
    return end;
  }

  #begin(text: string, llhttp: Llhttp): void {
    this.#state = BOUNDARY;
    let head: Head | undefined;
    try {
      head = this.readHead((this.opening = text));
      this.opening = '';
    } finally {
      // Only chunks have a syntax. Other bodies are counted, and never copied into llhttp's memory.
      if (head?.framing !== 'chunked') llhttp.release();
    }
    const { framing } = head;
    if (framing === 'chunked')
      this.#state = { at: 'chunked', llhttp, tracker: new ChunkFramingTracker(this.limits) };
    else if (framing === 'close') this.#state = { at: 'close' };
    else if (framing > 0) this.#state = { at: 'length', remaining: framing };
    this.#listener.head(head);
    if (framing === 0) this.#listener.end(NO_FIELDS);
  }

  #readLength(state: ParserState & { at: 'length' }, input: Buffer, from: number): number {
    const end = Math.min(input.length, from + state.remaining);
    state.remaining -= end - from;
    if (state.remaining === 0) this.#state = BOUNDARY;
    this.#listener.data(input.subarray(from, end));
    if (state.remaining === 0) this.#listener.end(NO_FIELDS);
    return end;
  }

  #readChunks(state: ChunkedState, input: Buffer, from: number): number {
    const { llhttp, tracker } = state;
    const content: number[] = [];
    const stop = llhttp.run(input, from, input.length, content);
    const end = llhttp.position;
    let at = from;
    for (let index = 0; index < content.length; index += 2) {
      const start = content[index] ?? end;
      tracker.watch(input, at, start);
      at = content[index + 1] ?? end;
      this.#listener.data(input.subarray(start, at));
      if (this.#state !== state) return input.length;
    }
    tracker.watch(input, at, Math.max(at, end));
    if (stop === 'fault') {
      // RFC 9112 §7.1.1 allows white space around the parts of an extension, and llhttp does not,
      // so a line that it refuses there is read to its end and judged by the grammar.
      if (!tracker.afterSize) throw malformed(llhttp);
      this.#state = { at: 'refused-chunk-line', llhttp, tracker };
    } else if (stop === 'boundary') {
      llhttp.release();
      this.#state = BOUNDARY;
      this.#listener.end(tracker.trailers());
    }
    return end;
  }

  #readRefusedLine({ llhttp, tracker }: ChunkedState, input: Buffer, from: number): number {
    const end = input.indexOf(LF, from);
    tracker.watch(input, from, end === -1 ? input.length : end);
    if (end === -1) return input.length;
    const size = tracker.validSize;
    if (size === undefined || !llhttp.resumeAtChunk(size)) {
      throw fault('MALFORMED_MESSAGE', 'The line that begins a chunk is not a size and extensions');
    }
    tracker.watch(input, end, end + 1);
    this.#state = { at: 'chunked', llhttp, tracker };
    return end + 1;
  }
}

export function targetTooLong({ maxTargetSize }: ParserLimits): HttpError {
  return fault('TARGET_TOO_LONG', `The request target is longer than the limit of ${maxTargetSize} bytes`);
}

export function badStartLine(): HttpError {
  return fault('MALFORMED_MESSAGE', 'The start line holds a control character, or does not end with CRLF');
}

function malformed(llhttp: Llhttp): HttpError {
  return fault('MALFORMED_MESSAGE', `The message is not valid HTTP: ${llhttp.reason}`);
}
