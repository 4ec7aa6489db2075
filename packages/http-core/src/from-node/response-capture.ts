import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { type Chunk, type ReplyBody, isWholeBody } from '../model/body.ts';
import type { FieldsInit } from '../model/fields.ts';
import { CheckedReply, type Reply, type TrailersInit } from '../model/reply.ts';
import { allowsContent, reasonPhrase } from '../model/status.ts';
import { messageClasses } from './message-classes.ts';
import { nodeError } from './node-error.ts';
import { type HeadFields, fieldsOf, setHeadFields } from './response-head.ts';

type Callback = (error?: Error | null) => void;
type Mutable<Value> = { -readonly [Name in keyof Value]: Value[Name] };
/** Node derives `headersSent` and `closed` from these two, and express-session reads the first. */
type CapturedResponse = Mutable<ServerResponse> & { _header: string | null; _closed: boolean };

interface CaptureOwner {
  answered(answer: Reply): void;
  failed(error: unknown): void;
}

const HIGH_WATER_MARK = 64 * 1024;

/**
 * A `ServerResponse` whose output becomes a reply. A lone `end()` gives a whole body. A `write()` gives a stream,
 * and returns false while the client is behind.
 */
export class ResponseCapture {
  readonly res: ServerResponse;
  /** Whether a reply has been made of `res`. */
  answered = false;
  readonly #res: CapturedResponse;
  readonly #owner: CaptureOwner;
  readonly #isHead: boolean;
  readonly #own: Pick<ServerResponse, 'writeHead' | 'write' | 'end'>;
  #status = 0;
  #trailers: FieldsInit | undefined;
  #stream: Readable | undefined;
  #callbacks: Callback[] | undefined;
  #needsDrain = false;
  #lengthIsOurs = false;

  constructor(req: IncomingMessage, owner: CaptureOwner) {
    this.res = new (messageClasses().Res)(req);
    const res = (this.#res = this.res as CapturedResponse);
    this.#owner = owner;
    this.#isHead = req.method === 'HEAD';
    (req as { res?: ServerResponse }).res = this.res;
    res.socket = req.socket;
    // V8 puts an arrow that is assigned to a property in the old generation, and all of the request would follow it.
    res.writeHead = this.#writeHead.bind(this);
    res.write = this.#write.bind(this);
    res.end = this.#end.bind(this);
    res.flushHeaders = this.#flushHeaders.bind(this);
    res.addTrailers = this.#addTrailers.bind(this);
    // The host sends a 100 when the body is first read, and has no way to send another interim reply.
    res.writeContinue = res.writeProcessing = res.writeEarlyHints = skipInterim;
    this.#own = { writeHead: res.writeHead, write: res.write, end: res.end };
  }

  /** Whether a reply is under way that Node code has not ended. */
  get streaming(): boolean {
    return this.#stream !== undefined && !this.#res.finished && !this.#res.closed;
  }

  get headIsWrapped(): boolean {
    return this.#res.writeHead !== this.#own.writeHead;
  }

  get bodyIsWrapped(): boolean {
    return this.#res.write !== this.#own.write || this.#res.end !== this.#own.end;
  }

  /** Whether the method and the status allow content. */
  sendsContent(status: number): boolean {
    return !this.#isHead && allowsContent(status);
  }

  /** Sets Content-Length for middleware to read. A wrapper of `end` that changes the body need not correct it. */
  suggestLength(length: number): void {
    this.res.setHeader('Content-Length', length);
    this.#lengthIsOurs = true;
  }

  /** Answers with the head of `res`, and a body that does not go through it. */
  answerWith({ body, trailers, context }: CheckedReply): void {
    this.#ensureHead();
    this.#answer(body, trailers, context);
  }

  /** An error is sent in place of the head that was written. */
  abandon(): void {
    this.answered = true;
  }

  /** The reply has been sent, perhaps without `res`. Logs read the status that the client got. */
  finish(status: number): void {
    const res = this.#res;
    if (res.closed) return;
    res.statusCode = status;
    res._header ??= statusLine(status);
    res.finished = this.answered = true;
    try {
      res.emit('finish');
    } finally {
      this.#close();
    }
  }

  abort(cause: Error): void {
    if (this.#res.closed) return;
    if (this.streaming) this.#stream?.destroy(cause);
    this.answered = true;
    this.#close();
  }

  #close(): void {
    const res = this.#res;
    res.destroyed = res._closed = true;
    for (const callback of this.#callbacks?.splice(0) ?? []) callback(nodeError('ERR_STREAM_DESTROYED'));
    res.emit('close');
  }

  #writeHead(status: number, reason?: string | HeadFields, fields?: HeadFields): ServerResponse {
    const { res } = this;
    if (res.headersSent) throw nodeError('ERR_HTTP_HEADERS_SENT');
    const given = typeof reason === 'string' ? fields : (fields ?? reason);
    if (given) setHeadFields(res, given);
    res.statusCode = this.#status = Number(status);
    res.statusMessage = typeof reason === 'string' ? reason : res.statusMessage || reasonPhrase(status);
    this.#res._header = statusLine(status);
    return res;
  }

  #ensureHead(): void {
    if (!this.res.headersSent) this.res.writeHead(this.res.statusCode);
    // Code that calls the prototype's `writeHead` goes past ours.
    this.#status ||= this.res.statusCode;
  }

  #addTrailers(trailers: OutgoingHttpHeaders | readonly [string, string][]): void {
    this.#trailers = trailers;
  }

  #flushHeaders(): void {
    this.#ensureHead();
    if (!this.answered) this.#openStream();
  }

  #write(chunk: unknown, encoding?: BufferEncoding | Callback, callback?: Callback): boolean {
    if (typeof encoding === 'function') return this.#write(chunk, undefined, encoding);
    const res = this.#res;
    const content = toChunk(chunk, encoding);
    if (res.finished || res.destroyed) return this.#refuse(callback);
    this.#ensureHead();
    // A reply with no content is complete with its head, so it waits for `end()`: a session may yet be saved.
    const declaredEmpty = content.length === 0 && Number(res.getHeader('content-length')) === 0;
    if (!this.answered && this.sendsContent(this.#status) && !declaredEmpty) this.#openStream();
    // A writer that waits for the callback may then fill its buffer anew.
    const kept = callback === undefined || typeof content === 'string' ? content : Buffer.from(content);
    const stream = this.#stream;
    const accepted = stream === undefined || kept.length === 0 || (!stream.destroyed && stream.push(kept));
    if (!accepted) this.#setNeedsDrain(true);
    if (callback !== undefined && this.#needsDrain) (this.#callbacks ??= []).push(callback);
    else if (callback !== undefined) process.nextTick(callback);
    return !this.#needsDrain;
  }

  #end(chunk?: unknown, encoding?: BufferEncoding | Callback, callback?: Callback): ServerResponse {
    if (typeof chunk === 'function') return this.#end(undefined, undefined, chunk as Callback);
    if (typeof encoding === 'function') return this.#end(chunk, undefined, encoding);
    const res = this.#res;
    const content = chunk ? toChunk(chunk, encoding) : null;
    if (res.closed || (res.finished && content !== null)) this.#refuse(callback);
    else if (callback !== undefined) res.once('finish', callback);
    if (res.finished) return this.res;
    this.#ensureHead();
    res.finished = true;
    const stream = this.#stream;
    if (stream === undefined) {
      if (!this.answered) this.#answer(content, this.#trailers);
    } else if (!stream.destroyed) {
      if (content !== null) stream.push(content);
      stream.push(null);
    }
    return this.res;
  }

  #refuse(callback: Callback | undefined): false {
    const code = this.#res.finished ? 'ERR_STREAM_WRITE_AFTER_END' : 'ERR_STREAM_DESTROYED';
    if (callback !== undefined) process.nextTick(callback, nodeError(code));
    return false;
  }

  #openStream(): void {
    const read = (): void => {
      if (this.#needsDrain) process.nextTick(() => this.#drain());
    };
    this.#stream = new Readable({ highWaterMark: HIGH_WATER_MARK, read });
    this.#answer(this.#stream, this.res.hasHeader('content-length') ? undefined : () => this.#trailers);
  }

  #drain(): void {
    if (!this.#needsDrain || this.#res.closed) return;
    this.#setNeedsDrain(false);
    for (const callback of this.#callbacks?.splice(0) ?? []) callback();
    if (!this.#res.finished && !this.#needsDrain) this.#res.emit('drain');
  }

  #setNeedsDrain(value: boolean): void {
    this.#needsDrain = value;
    Object.defineProperty(this.res, 'writableNeedDrain', { value, configurable: true });
  }

  #answer(body: ReplyBody, trailers: TrailersInit | undefined, context?: CheckedReply['context']): void {
    let answer: Reply;
    try {
      answer = new CheckedReply(this.#status, fieldsOf(this.res), body, trailers, false, context);
    } catch (error) {
      // The writer may be a timer or a stream, where a throw would end the process.
      this.#stream = undefined;
      return this.#owner.failed(error);
    }
    if (this.#lengthIsOurs && this.bodyIsWrapped && isWholeBody(body) && !this.#isHead)
      answer = answer.with({ headers: { 'Content-Length': null } });
    this.answered = true;
    this.#owner.answered(answer);
  }
}

function statusLine(status: number): string {
  return `HTTP/1.1 ${status} ${reasonPhrase(status)}\r\n\r\n`;
}

function skipInterim(...args: unknown[]): void {
  const callback = args.at(-1);
  if (typeof callback === 'function') process.nextTick(callback);
}

function toChunk(chunk: unknown, encoding: BufferEncoding | undefined): Chunk {
  if (chunk instanceof Uint8Array) return chunk;
  if (typeof chunk !== 'string') throw nodeError('ERR_INVALID_ARG_TYPE');
  return !encoding || encoding === 'utf8' ? chunk : Buffer.from(chunk, encoding);
}
