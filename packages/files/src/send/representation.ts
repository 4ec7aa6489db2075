import { type HttpRequest, type Reply } from '@quayside/http-core';
import { type Validators, checkPreconditions, ifRangeHolds, parseHttpDate } from '@quayside/http-core/fields';
import type { Span } from '../disk/open-file.ts';
import { FileError } from '../errors.ts';
import { type Layout, byteRanges, lengthOf } from './multipart.ts';
import { contentRange, parseRanges } from './ranges.ts';

/** The bytes of a file: in memory, or a way to read any span of them. */
export type Content = Uint8Array | ((span: Span) => AsyncIterable<Uint8Array>);

// RFC 9110 §15.4.5: a 304 repeats what guides caches, and leaves out what describes the content.
const WITHOUT_CONTENT = {
  'content-length': null,
  'content-type': null,
  'content-encoding': null,
  'content-disposition': null,
  'accept-ranges': null,
};

/** One version of a file with its fields. With its content in memory, it gives the same reply each time. */
export class Representation {
  /** The reply for the whole file. Its body is there only when the content is in memory. */
  readonly #whole: Reply;
  readonly #size: number;
  readonly #content: Content;
  readonly #validators: Validators;
  #notModified: Reply | undefined;

  constructor(head: Reply, size: number, content: Content) {
    const body = typeof content === 'function' ? null : content;
    this.#whole = head.with({ body, headers: { 'Content-Length': size } });
    this.#size = size;
    this.#content = content;
    this.#validators = {
      etag: head.headers.get('etag') ?? undefined,
      lastModified: parseHttpDate(head.headers.get('last-modified')),
    };
  }

  /** The same content under another head, whose validators are then the ones that count. */
  amend(change: (head: Reply) => Reply): Representation {
    return new Representation(change(this.#whole), this.#size, this.#content);
  }

  /** Preconditions, then ranges, in the order of RFC 9110 §13.2.2. */
  answer(request: HttpRequest, maxRanges: number): Reply {
    const { method } = request;
    // A file that reports on an action or an error is not what the request's conditions are about.
    if (this.#whole.status !== 200 || (method !== 'GET' && method !== 'HEAD')) return this.#all();

    const status = checkPreconditions(request, this.#validators);
    if (status === 412) throw this.#refusal('PRECONDITION_FAILED');
    if (status === 304) {
      return (this.#notModified ??= this.#whole.with({ status, body: null, headers: WITHOUT_CONTENT }));
    }

    const range = request.headers.get('range');
    if (range === null || method !== 'GET' || !ifRangeHolds(request, this.#validators)) return this.#all();
    const spans = parseRanges(range, this.#size, maxRanges);
    return spans === undefined ? this.#all() : this.#partial(spans);
  }

  #all(): Reply {
    if (typeof this.#content !== 'function') return this.#whole;
    const body = this.#content({ start: 0, end: this.#size });
    return this.#whole.with({ body, headers: { 'Content-Length': this.#size } });
  }

  #partial(spans: readonly Span[]): Reply {
    const [first] = spans;
    if (first === undefined) throw this.#refusal('RANGE_NOT_SATISFIABLE', `bytes */${this.#size}`);
    if (spans.length === 1) {
      const headers = { 'Content-Range': contentRange(first, this.#size), 'Content-Length': lengthOf(spans) };
      return this.#whole.with({ status: 206, body: this.#slice(first), headers });
    }
    const { type, layout } = byteRanges(spans, this.#size, this.#whole.headers.get('content-type'));
    const headers = { 'Content-Type': type, 'Content-Length': lengthOf(layout) };
    return this.#whole.with({ status: 206, body: this.#assemble(layout), headers });
  }

  #slice(span: Span): Uint8Array | AsyncIterable<Uint8Array> {
    const content = this.#content;
    return typeof content === 'function' ? content(span) : content.subarray(span.start, span.end);
  }

  async *#assemble(layout: Layout): AsyncGenerator<Uint8Array> {
    for (const part of layout) {
      const piece = 'start' in part ? this.#slice(part) : part;
      if (piece instanceof Uint8Array) yield piece;
      else yield* piece;
    }
  }

  #refusal(code: FileError['code'], range?: string): FileError {
    return new FileError(code, {
      headers: { 'Content-Range': range, Vary: this.#whole.headers.get('vary') },
    });
  }
}
