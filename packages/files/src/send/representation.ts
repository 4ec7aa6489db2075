import { type HttpRequest, type Reply } from '@quayside/http-core';
import { type Validators, checkPreconditions, ifRangeHolds, parseHttpDate } from '@quayside/http-core/fields';
import { FileBody, type SendFile } from '@quayside/http-core/host';
import type { ByteRange } from '../disk/open-file.ts';
import { FileError } from '../errors.ts';
import { type BodyLayout, layOutMultipart, lengthOf } from './multipart.ts';
import { contentRange, parseRanges } from './ranges.ts';

/** The bytes of a file: in memory, or a way to read any range of them. */
export type Content =
  | Uint8Array
  | ((range: ByteRange, sendFile: SendFile | undefined) => AsyncIterable<Uint8Array>);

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

  /** The same content with changed fields. Preconditions then use the new ETag and Last-Modified. */
  amend(change: (head: Reply) => Reply): Representation {
    return new Representation(change(this.#whole), this.#size, this.#content);
  }

  /** Preconditions, then ranges, in the order of RFC 9110 §13.2.2. */
  answer(request: HttpRequest, maxRanges: number): Reply {
    const { method } = request;
    // Preconditions and ranges do not apply to a file that is sent as an error page or as the result of an action.
    if (this.#whole.status !== 200 || (method !== 'GET' && method !== 'HEAD')) return this.#all();

    const status = checkPreconditions(request, this.#validators);
    if (status === 412) throw this.#error('PRECONDITION_FAILED');
    if (status === 304) {
      return (this.#notModified ??= this.#whole.with({ status, body: null, headers: WITHOUT_CONTENT }));
    }

    const rangeField = request.headers.get('range');
    if (rangeField === null || method !== 'GET' || !ifRangeHolds(request, this.#validators))
      return this.#all();
    const ranges = parseRanges(rangeField, this.#size, maxRanges);
    return ranges === undefined ? this.#all() : this.#partial(ranges);
  }

  #all(): Reply {
    if (typeof this.#content !== 'function') return this.#whole;
    const body = this.#slice({ start: 0, end: this.#size });
    return this.#whole.with({ body, headers: { 'Content-Length': this.#size } });
  }

  #partial(ranges: readonly ByteRange[]): Reply {
    const [first] = ranges;
    if (first === undefined) throw this.#error('RANGE_NOT_SATISFIABLE', `bytes */${this.#size}`);
    if (ranges.length === 1) {
      const headers = {
        'Content-Range': contentRange(first, this.#size),
        'Content-Length': lengthOf(ranges),
      };
      return this.#whole.with({ status: 206, body: this.#slice(first), headers });
    }
    // Clients would take the Content-Encoding of a multipart reply to be about the whole of it.
    if (this.#whole.headers.has('content-encoding')) return this.#all();
    const { type, layout } = layOutMultipart(ranges, this.#size, this.#whole.headers.get('content-type'));
    const headers = { 'Content-Type': type, 'Content-Length': lengthOf(layout) };
    return this.#whole.with({
      status: 206,
      body: new FileBody((sendFile) => this.#assemble(layout, sendFile)),
      headers,
    });
  }

  #slice(range: ByteRange): Uint8Array | FileBody {
    const content = this.#content;
    return typeof content === 'function'
      ? new FileBody((sendFile) => content(range, sendFile))
      : content.subarray(range.start, range.end);
  }

  async *#assemble(layout: BodyLayout, sendFile: SendFile | undefined): AsyncGenerator<Uint8Array> {
    for (const part of layout) {
      const piece = 'start' in part ? this.#slice(part) : part;
      if (piece instanceof Uint8Array) yield piece;
      else yield* piece.read(sendFile);
    }
  }

  #error(code: FileError['code'], rangeField?: string): FileError {
    return new FileError(code, {
      headers: { 'Content-Range': rangeField, Vary: this.#whole.headers.get('vary') },
    });
  }
}
