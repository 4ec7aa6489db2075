import type { Readable } from 'node:stream';
import { Deadline } from '@quayside/http-core/timing';
import type { Dispatcher } from 'undici';
import { UNKNOWN_ADDRESSES, observeAddresses } from './addresses.ts';
import { EventClientError, codeOf, messageOf } from './errors.ts';
import type { UsageMeter } from './meter.ts';
import type { Settings } from './options.ts';
import type { ClientReporter } from './reporter.ts';
import { overlay, type StreamRequest } from './request.ts';
import { label } from './target.ts';
import type { StreamReply } from './types.ts';
import { Client } from './undici.ts';
import { Wakeup } from './wakeup.ts';

export interface ClientContext {
  settings: Settings;
  meter: UsageMeter;
  reporter: ClientReporter;
}

const PIECE_SIZE = 64 * 1024;

/** undici's codes for a request that no further attempt would get through. */
const REFUSED = /^UND_ERR_(INVALID_ARG|NOT_SUPPORTED|REQ_CONTENT_LENGTH_MISMATCH|CLOSED|DESTROYED)$/;

/**
 * One request and its reply. It drives undici's handler interface and not `request()`, whose body
 * stream discards what it holds when the connection breaks. Here those bytes are read before the error.
 */
export class ClientExchange {
  addresses = UNKNOWN_ADDRESSES;
  readonly #context: ClientContext;
  readonly #request: StreamRequest;
  readonly #change = new Wakeup();
  readonly #closing = new AbortController();
  readonly #unread: Buffer[] = [];
  #unreadSize = 0;
  #controller: Dispatcher.DispatchController | undefined;
  #reply: StreamReply | undefined;
  #end: 'none' | 'complete' | { error: unknown } = 'none';
  #sentAt: number | undefined;

  constructor(request: StreamRequest, context: ClientContext) {
    this.#request = request;
    this.#context = context;
  }

  /** Sends the request, and waits for the head of the final reply. */
  async send(): Promise<StreamReply> {
    try {
      this.#dispatch();
    } catch (error) {
      this.#fail(error);
    }
    while (!this.#reply) {
      if (typeof this.#end === 'object') throw this.#end.error;
      await this.#change.wait();
    }
    return this.#reply;
  }

  /** The body as it arrives. Only time spent waiting for the server counts towards `idleTimeout`. */
  async *body(idleTimeout: number): AsyncGenerator<Buffer, void, void> {
    for (;;) {
      if (this.#unread.length > 0) yield this.#takeUnread();
      else if (this.#end === 'none') await this.#awaitBytes(idleTimeout);
      else if (this.#end === 'complete') return;
      else throw this.#end.error;
    }
  }

  /** Frees the connection. A pending read throws `error`. */
  close(error: unknown = new EventClientError('DISCONNECTED', 'The connection was closed')): void {
    this.#finish({ error });
    this.#controller?.abort(new Error('The client closed the connection'));
    this.#closing.abort();
  }

  #dispatch(): void {
    const { url, method, body } = this.#request;
    const headers = overlay(this.#request.headers, this.#request.privateHeaders);
    if (body) headers.set('content-length', String(body.length));
    const pieces = body && body.length > PIECE_SIZE ? this.#upload(body) : undefined;
    const options: Dispatcher.DispatchOptions = {
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers: Object.fromEntries(headers),
      // undici takes an iterable, though its types do not say so.
      body: (pieces as Readable | undefined) ?? body,
      headersTimeout: 0,
      bodyTimeout: 0,
    };
    this.#dispatcher().dispatch(options, {
      onRequestStart: (controller) => {
        this.#controller = controller;
        if (this.#end !== 'none') return this.close();
        const start = performance.now();
        observeAddresses((addresses) => (this.addresses = addresses));
        queueMicrotask(() => this.#countSent(sizeOf(headers), start, pieces ? undefined : body));
      },
      onResponseStart: (_, status, fields) => status >= 200 && this.#receiveHead(status, fields),
      onResponseData: (controller, chunk) => {
        if (chunk.length === 0) return;
        this.#context.meter.received(chunk.length, 0);
        this.#unread.push(chunk);
        this.#unreadSize += chunk.length;
        if (this.#unreadSize >= PIECE_SIZE) controller.pause();
        this.#change.notify();
      },
      onResponseEnd: () => this.#finish('complete'),
      onResponseError: (_, error) => this.#fail(error),
    });
  }

  /** A connection of our own can be given up while it is being made, and leaves no spare one in a pool. */
  #dispatcher(): Pick<Dispatcher, 'dispatch'> {
    if (this.#context.settings.dispatcher) return this.#context.settings.dispatcher;
    const { signal } = this.#closing;
    const client = new Client(this.#request.url.origin, { connect: { signal, timeout: 0 } });
    signal.addEventListener('abort', () => void client.destroy());
    return client;
  }

  /** undici asks for a piece when the socket has taken the last, which makes the upload measurable. */
  *#upload(body: Buffer): Generator<Buffer, void, void> {
    const start = performance.now();
    for (let offset = 0; offset < body.length; offset += PIECE_SIZE) {
      const [piece, pieceStart] = [body.subarray(offset, offset + PIECE_SIZE), performance.now()];
      yield piece;
      this.#countSent(0, pieceStart, piece);
    }
    this.#context.meter.warnIfLowThroughput('Sending the request', body.length, performance.now() - start);
  }

  #countSent(headSize: number, start: number, bytes: Buffer | undefined): void {
    this.#sentAt = performance.now();
    this.#context.meter.sent(headSize + (bytes?.length ?? 0), this.#sentAt - start);
    if (bytes?.length) this.#context.reporter.emit('sent', bytes);
  }

  #receiveHead(status: number, fields: Record<string, string | string[] | undefined>): void {
    const headers = new Headers();
    for (const [name, values = []] of Object.entries(fields)) {
      for (const value of [values].flat()) headers.append(name, value);
    }
    const now = performance.now();
    this.#context.meter.received(sizeOf(headers), now - (this.#sentAt ?? now));
    this.#reply = { status, headers, url: this.#request.url.href };
    this.#change.notify();
  }

  #takeUnread(): Buffer {
    const bytes = Buffer.concat(this.#unread.splice(0));
    this.#unreadSize = 0;
    if (this.#end === 'none') this.#controller?.resume();
    return bytes;
  }

  async #awaitBytes(timeout: number): Promise<void> {
    const start = performance.now();
    const deadline = new Deadline(globalThis, timeout, () => {
      const message = `${label(this.#request.url)} sent nothing for ${timeout} ms`;
      this.close(new EventClientError('IDLE_TIMEOUT', message));
    });
    await this.#change.wait();
    deadline.cancel();
    this.#context.meter.received(0, performance.now() - start);
  }

  #fail(cause: unknown): void {
    const where = label(this.#request.url);
    const [code, what] = REFUSED.test(codeOf(cause))
      ? (['INVALID_REQUEST', `The request to ${where} cannot be sent`] as const)
      : this.#reply
        ? (['CONNECTION_LOST', `The stream from ${where} broke`] as const)
        : (['CONNECT_FAILED', `Cannot connect to ${where}`] as const);
    this.#finish({ error: new EventClientError(code, `${what}: ${messageOf(cause)}`, { cause }) });
  }

  #finish(end: 'complete' | { error: unknown }): void {
    if (this.#end === 'none') this.#end = end;
    this.#change.notify();
  }
}

function sizeOf(headers: Headers): number {
  return Array.from(headers).reduce((size, [name, value]) => size + `${name}: ${value}\r\n`.length, 0);
}
