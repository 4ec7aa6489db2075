import { createFields, fault } from '@quayside/http-core/host';
import type { MessageListener, ParserLimits, RequestHead } from '@quayside/http-core/wire';
import type { Parser } from '../http1/codec.ts';
import { malformed, readHead } from './head.ts';

const COLON = 0x3a;
const COMMA = 0x2c;
const NO_TRAILERS = createFields([]);

type State =
  | { readonly at: 'size'; digits: string }
  | { readonly at: 'header'; readonly header: Buffer; filled: number }
  | { readonly at: 'body'; remaining: number }
  | { readonly at: 'done' };

/** Parses the one request of an SCGI connection: a netstring of variables, then the content. */
export class ScgiParser implements Parser {
  readonly #listener: MessageListener<RequestHead>;
  readonly #limits: ParserLimits;
  #state: State = { at: 'size', digits: '' };

  constructor(listener: MessageListener<RequestHead>, limits: ParserLimits) {
    this.#listener = listener;
    this.#limits = limits;
  }

  get atBoundary(): boolean {
    const state = this.#state;
    return state.at === 'done' || (state.at === 'size' && state.digits === '');
  }

  write(bytes: Uint8Array, from = 0): number {
    for (let at = from; at < bytes.length;) {
      const state = this.#state;
      if (state.at === 'size') this.#readSize(state, bytes[at++] ?? 0);
      else if (state.at === 'header') at += this.#readHeader(state, bytes.subarray(at));
      else if (state.at === 'body') at += this.#readBody(state, bytes.subarray(at));
      else break;
    }
    return bytes.length;
  }

  finish(): void {
    if (!this.atBoundary) throw fault('INCOMPLETE_MESSAGE', 'The input ended within a message');
  }

  destroy(): void {
    this.#state = { at: 'done' };
  }

  #readSize(state: State & { at: 'size' }, byte: number): void {
    if (byte === COLON && state.digits !== '') {
      this.#state = { at: 'header', header: Buffer.alloc(Number(state.digits) + 1), filled: 0 };
      return;
    }
    state.digits += String.fromCharCode(byte);
    if (!/^[1-9]\d*$/.test(state.digits)) throw malformed('it must begin with its length and a colon');
    // nginx gives the target three times over: whole, as a path and query, and once more decoded.
    const limit = this.#limits.maxHeaderSize + 3 * this.#limits.maxTargetSize;
    if (Number(state.digits) > limit)
      throw fault('FIELDS_TOO_LARGE', `The SCGI header is larger than the limit of ${limit} bytes`);
  }

  #readHeader(state: State & { at: 'header' }, input: Uint8Array): number {
    const { header } = state;
    const piece = input.subarray(0, header.length - state.filled);
    header.set(piece, state.filled);
    state.filled += piece.length;
    if (state.filled < header.length) return piece.length;
    if (header.at(-1) !== COMMA) throw malformed('it must end with a comma');
    const head = readHead(header.toString('latin1', 0, header.length - 1), this.#limits);
    this.#state = { at: 'body', remaining: head.framing };
    this.#listener.head(head);
    if (head.framing === 0) this.#end();
    return piece.length;
  }

  #readBody(state: State & { at: 'body' }, input: Uint8Array): number {
    const piece = input.subarray(0, state.remaining);
    state.remaining -= piece.length;
    this.#listener.data(piece);
    if (state.remaining === 0) this.#end();
    return piece.length;
  }

  #end(): void {
    this.destroy();
    this.#listener.end(NO_TRAILERS);
  }
}
