import { type Duplex, Readable } from 'node:stream';
import { type Field, type HttpRequest, type Reply, isHttpError, reply, upgrade } from '@quayside/http-core';
import type { Dispatcher } from 'undici';
import { abandoned, gatewayError } from '../errors.ts';
import { unpadded } from '../field-value.ts';
import { hasContent } from '../local-redirect.ts';
import { streamedReply } from '../streamed-reply.ts';
import { type ParsedFields, replyFields } from './reply-fields.ts';
import { isOffered, tunnel } from './tunnel.ts';
import type { Upstream } from './upstream.ts';

type Controller = Dispatcher.DispatchController;

export interface Outgoing {
  readonly path: string;
  readonly headers: string[];
  readonly upgrade: string | null;
}

const HIGH_WATER_MARK = 64 * 1024;
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);
const LOCATIONS = ['location', 'content-location'];
const LOST = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/**
 * One request to the upstream, as a handler of undici's dispatch API.
 *
 *     asking -> gathering -> streaming -> over
 *
 * `gathering` lasts until the read that brought the head has been parsed. A reply that is complete
 * by then, as most are, is sent whole and never pays for a stream. A failure leads to `over` from anywhere.
 */
export class UpstreamCall implements Dispatcher.DispatchHandler {
  readonly reply: Promise<Reply>;
  readonly #upstream: Upstream;
  readonly #request: HttpRequest;
  readonly #outgoing: Outgoing;
  readonly #rewritesLocation: boolean;
  #resolve!: (answer: Reply) => void;
  #reject!: (error: unknown) => void;
  #phase: 'asking' | 'gathering' | 'streaming' | 'over' = 'asking';
  #mayRetry: boolean;
  #controller: Controller | undefined;
  #status = 0;
  #headers: Field[] = [];
  #gathered: Buffer[] = [];
  #content: Readable | undefined;
  /** The bytes that Content-Length still promises. */
  #remaining = NaN;
  #endsByClosing = false;
  #trailers: Field[] | undefined;

  constructor(upstream: Upstream, request: HttpRequest, outgoing: Outgoing, rewritesLocation: boolean) {
    this.#upstream = upstream;
    this.#request = request;
    this.#outgoing = outgoing;
    this.#rewritesLocation = rewritesLocation;
    this.#mayRetry = SAFE_METHODS.has(request.method) && !hasContent(request);
    this.reply = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    request.onDone(() => this.#phase !== 'over' && this.#fail(abandoned()));
    if (this.#phase === 'asking') this.#dispatch();
  }

  #dispatch(): void {
    const { path, headers, upgrade } = this.#outgoing;
    const { method } = this.#request;
    // undici takes any async iterable as a body, and a server name, though its types say neither.
    const body = hasContent(this.#request) ? (this.#request.body as Readable) : null;
    const options = { method, path, headers, body, upgrade, servername: this.#upstream.hostname };
    this.#upstream.pool.dispatch(options, this);
  }

  onRequestStart(controller: Controller): void {
    this.#controller = controller;
    if (this.#phase === 'over') controller.abort(abandoned());
  }

  onResponseStart(_: Controller, status: number, fields: ParsedFields): void {
    if (status < 200) return;
    const coding = fields['transfer-encoding'];
    if (status > 599 || (coding !== undefined && String(coding).trim().toLowerCase() !== 'chunked')) {
      this.#fail(
        gatewayError('UPSTREAM_MALFORMED', `Status ${status}, transfer coding ${String(coding ?? 'none')}`),
      );
      return;
    }
    if (this.#rewritesLocation) this.#rewriteLocations(fields);
    this.#phase = 'gathering';
    this.#status = status;
    this.#headers = replyFields(fields);
    this.#remaining = Number(fields['content-length']);
    this.#endsByClosing = coding === undefined && Number.isNaN(this.#remaining);
    // undici takes the Content-Length that these may carry for a promise of content, and then fails.
    if (status === 204 || status === 304) this.#answerWhole();
    else void Promise.resolve().then(() => this.#phase === 'gathering' && this.#answerStreaming());
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    this.#remaining -= chunk.length;
    if (this.#content === undefined) this.#gathered.push(chunk);
    // Paused on the last byte, undici would take the upstream's closing for a reply cut short.
    else if (!this.#content.push(chunk) && this.#remaining !== 0) controller.pause();
  }

  onResponseEnd(_: Controller, trailers: ParsedFields): void {
    const { failure } = this.#upstream.connector;
    // RFC 9112 §8: such a reply is complete only if its connection ended without an error.
    if (this.#endsByClosing && failure) return this.#fail(gatewayError('UPSTREAM_CLOSED', failure));
    if (Object.keys(trailers).length > 0) this.#trailers = replyFields(trailers);
    if (this.#phase === 'gathering') this.#answerWhole();
    this.#phase = 'over';
    this.#content?.push(null);
  }

  onRequestUpgrade(_: Controller, _status: number, fields: ParsedFields, socket: Duplex): void {
    const request = this.#request;
    this.#phase = 'over';
    socket.on('error', () => {});
    // What the client sent last may still be on its way out.
    request.onDone(() => socket.end(() => socket.destroy()));
    const open = (client: Duplex): void => tunnel(client, socket, request.connection.closing);
    const protocol = String(fields.upgrade).trim();
    this.#answer(() => {
      // RFC 9110 §7.8. It could be one that was kept out of the offer.
      if (!isOffered(protocol, this.#outgoing.upgrade)) throw new Error(`It switched to ${protocol} unasked`);
      return upgrade(protocol, open, { headers: replyFields(fields) });
    });
  }

  onResponseError(_: Controller, error: Error & { code?: string }): void {
    if (this.#phase === 'over') return;
    // RFC 9112 §9.3.1: the upstream may have closed an idle connection just as it was reused.
    if (this.#phase === 'asking' && this.#mayRetry && LOST.has(error.code ?? '')) {
      this.#mayRetry = false;
      this.#controller = undefined;
      queueMicrotask(() => this.#dispatch());
    } else {
      this.#fail(translate(error));
    }
  }

  #rewriteLocations(fields: ParsedFields): void {
    for (const name of LOCATIONS) {
      const value = fields[name];
      if (typeof value === 'string')
        fields[name] = this.#upstream.locationFor(unpadded(value), this.#request);
    }
  }

  #answerWhole(): void {
    this.#phase = 'over';
    const chunks = this.#gathered;
    const body = chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] ?? null);
    this.#answer(() =>
      reply(body, { status: this.#status, headers: this.#headers, trailers: this.#trailers }),
    );
  }

  #answerStreaming(): void {
    this.#phase = 'streaming';
    const content = new Readable({ highWaterMark: HIGH_WATER_MARK, read: () => this.#controller?.resume() });
    // An error reaches the reader through its iterator, if there is a reader by then.
    this.#content = content.on('error', () => {});
    for (const chunk of this.#gathered.splice(0)) content.push(chunk);
    // Trailers need the chunked coding, so asking for them would cost a reply its length.
    const trailers = Number.isNaN(this.#remaining) ? () => this.#trailers : undefined;
    this.#answer(() => streamedReply(content, { status: this.#status, headers: this.#headers, trailers }));
  }

  #answer(build: () => Reply): void {
    try {
      this.#resolve(build());
    } catch (error) {
      this.#fail(gatewayError('UPSTREAM_MALFORMED', error));
    }
  }

  #fail(error: Error): void {
    this.#phase = 'over';
    this.#reject(error);
    this.#content?.destroy(error);
    this.#controller?.abort(error);
  }
}

function translate(error: Error & { code?: string }): Error {
  // A fault of the client's upload or of connecting, or a request that our own side made invalid.
  if (isHttpError(error)) return error;
  switch (error.code) {
    case 'BODY_CONSUMED':
    case 'UND_ERR_INVALID_ARG':
    case 'UND_ERR_NOT_SUPPORTED':
    case 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH':
      return error;
    case 'UND_ERR_HEADERS_TIMEOUT':
    case 'UND_ERR_BODY_TIMEOUT':
      return gatewayError('UPSTREAM_TIMEOUT', error);
    default: {
      const malformed = error.name === 'HTTPParserError' || error.code === 'UND_ERR_HEADERS_OVERFLOW';
      return gatewayError(malformed ? 'UPSTREAM_MALFORMED' : 'UPSTREAM_CLOSED', error);
    }
  }
}
