import type { IncomingMessage } from 'node:http';
import { declaredLength } from '../adapters/node-head.ts';
import { IncomingBody } from '../host/incoming-body.ts';
import { type Source, openSource } from '../model/body.ts';
import { misuse } from '../model/codes.ts';
import { fault } from '../model/http-error.ts';
import type { HttpRequest } from '../model/request.ts';
import { type BodyHolder, readerOf, unshared, withBodyOf } from './body-view.ts';

/**
 * Feeds `req` with the body, no sooner and no faster than Node code reads it. A copy of what it reads is kept, up to
 * `maxBodySize`, so that a route of ours can still read all of the body after a parser has.
 */
export class SharedBody implements BodyHolder {
  readonly #req: IncomingMessage;
  readonly #onFailure: (error: unknown) => void;
  #request: HttpRequest;
  #source: Source<Uint8Array> | undefined;
  #copy: IncomingBody | undefined;
  #copyReader: HttpRequest | undefined;
  #pulling = false;
  #failed = false;

  constructor(request: HttpRequest, req: IncomingMessage, onFailure: (error: unknown) => void) {
    this.#request = request;
    this.#req = req;
    this.#onFailure = onFailure;
    req.complete = !request.hasBody;
    // Node's own `_read` clears this. While it is set, a flowing stream stops after one chunk.
    (req as unknown as { _readableState: { readingMore: boolean } })._readableState.readingMore = false;
    // Bound, not arrows: see `ResponseCapture`.
    req._read = this.#read.bind(this);
    req._destroy = this.#destroyed.bind(this);
  }

  /** Whether Node code has begun to read, or will on the next tick. */
  get touched(): boolean {
    return this.#source !== undefined || (this.#request.hasBody && this.#req.readableFlowing === true);
  }

  /** The limits of this view apply, if reading has not begun. */
  show(request: HttpRequest): void {
    if (this.#source === undefined) this.#request = request;
  }

  /** A view of the request that reads the copy, if Node code has touched the body by then. */
  share(request: HttpRequest): HttpRequest {
    return request.hasBody ? withBodyOf(unshared(request, this), this) : request;
  }

  get reader(): HttpRequest | undefined {
    return this.touched ? (this.#copyReader ??= readerOf(this.#open(), this.#request)) : undefined;
  }

  /** A host drops a body that has no reader when the reply is sent, and a stream starts a tick late. */
  holdIfWanted(): void {
    if (this.#source === undefined && this.touched) this.#pull();
  }

  /** The reply has been sent. As on node:http, a body that nobody listens to is dropped, and `req` ends. */
  finish(): void {
    const req = this.#req;
    const heard = req.listenerCount('data') + req.listenerCount('readable') > 0;
    if (this.#source !== undefined && (heard || this.#copy?.reading)) return;
    this.#source?.cancel();
    req.complete = true;
    if (req.listenerCount('end') + req.listenerCount('close') === 0) return;
    req.push(null);
    req.resume();
  }

  abort(): void {
    if (!this.#req.destroyed) this.#req.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
  }

  #read(): void {
    if (this.#req.complete) this.#req.push(null);
    else if (!(this.#copy?.reading && this.#copy.full)) this.#pull();
  }

  #open(): IncomingBody {
    if (this.#copy !== undefined) return this.#copy;
    const request = this.#request;
    this.#source = openSource(unshared(request, this).body);
    const copy: IncomingBody = new IncomingBody(declaredLength(request.headers), () => {
      if (copy.reading) this.#pull();
    });
    return (this.#copy = copy);
  }

  #pull(): void {
    if (this.#pulling || this.#failed || this.#req.complete) return;
    this.#pulling = true;
    const copy = this.#open();
    this.#source
      ?.next()
      .then(
        ({ value }) => {
          this.#pulling = false;
          if (value === undefined) this.#end(copy);
          else this.#deliver(value, copy);
        },
        (error: Error) => this.#fail(error, copy),
      )
      .catch(this.#onFailure);
  }

  #deliver(chunk: Uint8Array, copy: IncomingBody): void {
    const req = this.#req;
    const { maxBodySize } = this.#request.limits;
    copy.push(chunk);
    if (!copy.reading && copy.received > maxBodySize)
      copy.fail(fault('BODY_TOO_LARGE', `The body is larger than the limit of ${maxBodySize} bytes`));
    if (req.destroyed || req.complete) return;
    // Our reader sets the pace now, so what Node code does not take would pile up.
    if (copy.reading && req.readableLength > maxBodySize)
      this.#stop(misuse('BODY_CONSUMED', 'The rest of the body has been read by a later handler'));
    else req.push(chunk);
  }

  #end(copy: IncomingBody): void {
    const req = this.#req;
    const { trailers } = this.#request;
    copy.end(trailers);
    req.complete = true;
    req.rawTrailers = trailers.raw.flat();
    req.trailers = Object.fromEntries([...trailers].map(([name]) => [name, trailers.get(name) ?? '']));
    if (!req.destroyed) req.push(null);
  }

  #fail(error: Error & { code?: string }, copy: IncomingBody): void {
    const heard = this.#req.listenerCount('error') > 0 || copy.reading;
    this.#failed = true;
    copy.fail(error);
    if (error.code === 'REQUEST_ABORTED') return this.abort();
    this.#stop(error);
    // `req.pipe(file)` listens for no error, and would wait for ever.
    if (!heard) this.#onFailure(error);
  }

  /** Ends `req` with an error, and leaves `res` free to answer. */
  #stop(error: Error): void {
    const req = this.#req;
    req._destroy = (_error, done) => done(req.listenerCount('error') > 0 ? error : null);
    req.destroy(error);
  }

  #destroyed(error: Error | null, done: (error: Error | null) => void): void {
    const req = this.#req;
    if (!req.readableEnded || !req.complete) {
      req.aborted = true;
      req.emit('aborted');
      // Node's stream helpers take `socket` away first, where the reply is still to be sent.
      req.socket?.destroy(error ?? undefined);
    }
    done(req.listenerCount('error') > 0 ? error : null);
  }
}
