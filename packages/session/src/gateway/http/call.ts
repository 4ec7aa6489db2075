import { type Duplex, Readable } from 'node:stream';
import { type Field, type Fields, type HttpRequest, type Reply, reply, upgrade } from '@quayside/http-core';
import type { ResponseHead } from '@quayside/http-core/wire';
import { onAbandoned } from '../on-abandoned.ts';
import { abandoned, gatewayError } from '../errors.ts';
import { endToEnd } from '../hop-by-hop.ts';
import { hasContent } from '../local-redirect.ts';
import { streamedReply } from '../streamed-reply.ts';
import type { ReplyListener, UpstreamConnection } from './connection.ts';
import type { OutgoingHead } from './request-head.ts';
import { isOffered, tunnel } from './tunnel.ts';
import type { Upstream } from './upstream.ts';

const HIGH_WATER_MARK = 64 * 1024;
/** Making `request.signal` and listening to it adds about 6% to a short call, so only a longer one does. */
const SIGNAL_DELAY = 100;
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

/**
 * One request to the upstream, and the reply that is made of its answer.
 *
 *     awaiting-head -> buffering -> streaming -> done
 *
 * `buffering` lasts until the read that brought the head has been parsed. A reply that is complete
 * by then, as most are, is sent whole and never pays for a stream. A failure leads to `done` from anywhere.
 */
export class UpstreamCall implements ReplyListener {
  readonly reply: Promise<Reply>;
  readonly #upstream: Upstream;
  readonly #request: HttpRequest;
  readonly #outgoing: OutgoingHead;
  readonly #rewritesLocation: boolean;
  #resolve!: (answer: Reply) => void;
  #reject!: (error: unknown) => void;
  #state: 'awaiting-head' | 'buffering' | 'streaming' | 'done' = 'awaiting-head';
  #mayRetry: boolean;
  /** Set only while the connection carries this request. */
  #connection: UpstreamConnection | undefined;
  #status = 0;
  #headers: Field[] = [];
  #buffered: Uint8Array[] = [];
  #content: Readable | undefined;
  #trailers: Field[] | undefined;

  constructor(upstream: Upstream, request: HttpRequest, outgoing: OutgoingHead, rewritesLocation: boolean) {
    this.#upstream = upstream;
    this.#request = request;
    this.#outgoing = outgoing;
    this.#rewritesLocation = rewritesLocation;
    this.#mayRetry = SAFE_METHODS.has(request.method) && !hasContent(request);
    this.reply = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    const giveUp = (): unknown => this.#state !== 'done' && this.#fail(abandoned());
    const timer = setTimeout(onAbandoned, SIGNAL_DELAY, request, giveUp);
    request.onDone(() => {
      clearTimeout(timer);
      giveUp();
    });
    if (this.#state === 'awaiting-head') this.#sendOn(upstream.pool.acquire());
  }

  #sendOn(connection: UpstreamConnection | Promise<UpstreamConnection>): void {
    if (connection instanceof Promise) {
      connection.then((opened) => this.#sendOn(opened)).catch((error: Error) => this.#fail(error));
    } else if (this.#state === 'done') {
      connection.close();
    } else {
      this.#connection = connection;
      connection.send(this.#outgoing, hasContent(this.#request) ? this.#request.body : undefined, this);
    }
  }

  onHead({ status, fields, framing }: ResponseHead): void {
    if (status > 599) return this.#fail(gatewayError('UPSTREAM_MALFORMED', `Its status is ${status}`));
    this.#state = 'buffering';
    this.#status = status;
    this.#headers = forwarded(fields);
    if (this.#rewritesLocation) this.#rewriteLocations();
    void Promise.resolve().then(() => this.#state === 'buffering' && this.#answerStreaming(framing));
  }

  onData(chunk: Uint8Array): void {
    if (this.#content === undefined) this.#buffered.push(chunk);
    else if (!this.#content.push(chunk)) this.#connection?.pause();
  }

  onEnd(trailers: Fields): void {
    this.#connection = undefined;
    if (trailers.raw.length > 0) this.#trailers = forwarded(trailers);
    if (this.#state === 'buffering') this.#answerWhole();
    this.#state = 'done';
    this.#content?.push(null);
  }

  onUpgrade({ fields }: ResponseHead, socket: Duplex): void {
    const request = this.#request;
    this.#connection = undefined;
    this.#state = 'done';
    socket.on('error', () => {});
    // What the client sent last may still be on its way out.
    request.onDone(() => socket.end(() => socket.destroy()));
    const open = (client: Duplex): void => tunnel(client, socket, request.connection.closing);
    const protocol = fields.get('upgrade') ?? '';
    this.#answer(() => {
      // RFC 9110 §7.8. The upstream could name a protocol that `tunnelOffer` removed, such as h2c.
      if (!isOffered(protocol, this.#outgoing.upgrade))
        throw new Error(`It switched to "${protocol}" unasked`);
      return upgrade(protocol, open, { headers: forwarded(fields) });
    });
  }

  onError(error: Error, unanswered: boolean): void {
    this.#connection = undefined;
    if (!unanswered || !this.#mayRetry) return this.#fail(error);
    // RFC 9112 §9.3.1: the upstream may have closed an idle connection just as it was reused, and the others too.
    this.#mayRetry = false;
    this.#sendOn(this.#upstream.pool.open());
  }

  #rewriteLocations(): void {
    for (const [index, [name, value]] of this.#headers.entries()) {
      if (name === 'location' || name === 'content-location')
        this.#headers[index] = [name, this.#upstream.locationFor(value, this.#request)];
    }
  }

  #answerWhole(): void {
    const chunks = this.#buffered;
    const body = chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] ?? null);
    this.#answer(() =>
      reply(body, { status: this.#status, headers: this.#headers, trailers: this.#trailers }),
    );
  }

  #answerStreaming(framing: ResponseHead['framing']): void {
    this.#state = 'streaming';
    const content = new Readable({ highWaterMark: HIGH_WATER_MARK, read: () => this.#connection?.resume() });
    // An error reaches the reader through its iterator, if there is a reader by then.
    this.#content = content.on('error', () => {});
    for (const chunk of this.#buffered.splice(0)) content.push(chunk);
    // Trailers need the chunked coding, so asking for them would cost a reply its length.
    const trailers = typeof framing === 'number' ? undefined : () => this.#trailers;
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
    this.#state = 'done';
    this.#reject(error);
    this.#content?.destroy(error);
    this.#connection?.close();
    this.#connection = undefined;
  }
}

/** The lines that go on to the client, with their names in lower case. */
function forwarded(fields: Fields): Field[] {
  return endToEnd(fields.raw.map(([name, value]) => [name.toLowerCase(), value]));
}
