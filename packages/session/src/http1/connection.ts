import type { Duplex } from 'node:stream';
import { type Fields, type HttpError, isHttpError } from '@quayside/http-core';
import { type UpgradedSocket, fault, logSafely } from '@quayside/http-core/host';
import type { Tick } from '@quayside/http-core/timing';
import type { MessageListener, RequestHead } from '@quayside/http-core/wire';
import { publishOpen, publishRefusal, publishRequest } from '../connection/diagnostics.ts';
import {
  FIRST_REQUEST_GRACE,
  type ListenerContext,
  type ManagedConnection,
} from '../connection/listener-context.ts';
import type { Settings } from '../connection/settings.ts';
import type { Transport, TransportReader } from '../transport/transport.ts';
import type { Codec, Parser, Serializer } from './codec.ts';
import { PinnableConnection } from './pinnable.ts';
import { type ParentConnection, PipelinedRequest, placeholderHead } from './pipelined-request.ts';
import { ReadBuffer } from './read-buffer.ts';
import { Timeouts, type Wait } from './timeouts.ts';
import { UpgradedConnection } from './upgraded-connection.ts';
import { WriteBuffer } from './write-buffer.ts';

/** One read may bring thousands of one-byte chunks. After so many, parsing waits for the next turn of the event loop. */
const CHUNKS_PER_TURN = 1024;
/** While a handler keeps reading paused, a FIN is looked for behind this many times `highWaterMark`. */
const READ_AHEAD = 4;

/**
 * The state machine of one HTTP/1.1 or SCGI connection. It does no I/O of its own. Every event ends in `advance()`,
 * which does whatever has become possible. docs/architecture.md has a table of the transitions.
 *
 *     open ---> finishing ---> lingering ---> closed
 *       '-----------'-------> upgraded -----^
 *
 * - `open` parses requests. `finishing` parses no more, after a fault or a FIN, and sends the replies that are owed.
 *   `lingering` has sent them, and drops input until the client closes. `upgraded` has given the transport away.
 * - The pipeline is in the order of arrival. Only its first request writes, and only its last can be unstarted.
 * - Handlers run between calls of the parser, never inside one.
 * - Whatever waits in memory is bounded: past a bound parsing stops, and soon after, reading.
 */
export class Http1Connection
  implements TransportReader, MessageListener<RequestHead>, ParentConnection, ManagedConnection
{
  readonly connection: PinnableConnection;
  readonly output: WriteBuffer;
  readonly serializer: Serializer;
  readonly settings: Settings;
  readonly #transport: Transport;
  readonly #listener: ListenerContext;
  readonly #input = new ReadBuffer();
  readonly #parser: Parser;
  readonly #pipeline: PipelinedRequest[] = [];
  readonly #timeouts: Timeouts;
  readonly #openedAt = performance.now();
  #state: 'open' | 'finishing' | 'lingering' | 'upgraded' | 'closed' = 'open';
  /** The request whose body is arriving. It may already have been answered. */
  #receiving: PipelinedRequest | undefined;
  #requestCount = 0;
  #unflushedReplies = 0;
  #chunksThisTurn = 0;
  /** How much of a body that nobody reads has been dropped. */
  #dropped = 0;
  #sentBeforeRequest = 0;
  #clientKeepsAlive = true;
  #handlerKeepsAlive = true;
  #finReceived = false;
  #draining = false;
  #paused = false;
  #readsAhead = false;
  #advancing = false;

  /** `addresses` are those that a PROXY header gave. */
  constructor(
    transport: Transport,
    listener: ListenerContext,
    codec: Codec,
    addresses = transport.addresses,
  ) {
    this.#transport = transport;
    this.#listener = listener;
    this.settings = listener.settings;
    this.connection = new PinnableConnection(addresses, transport.tls, listener, this);
    this.output = new WriteBuffer(transport, this);
    this.serializer = codec.serializer(this.output);
    this.#parser = codec.parser(this, this.settings);
    this.#timeouts = new Timeouts(this.settings);
    transport.reader = this;
    listener.add(this);
    publishOpen(this.connection);
  }

  // Events from the transport.

  received(bytes: Buffer): void {
    this.#input.append(bytes, this.#transport.reusesReadBuffer);
    this.advance();
    this.#input.detach();
  }

  ended(): void {
    this.#finReceived = true;
    this.advance();
    if (this.#serving) this.#timeouts.halfClosed(this.#pipeline);
  }

  closed(): void {
    this.#state = 'closed';
    this.#timeouts.cancel();
    this.#input.clear();
    this.output.close();
    this.#abortRequests();
    this.connection.closed();
    this.#listener.remove(this);
  }

  flushed(): void {
    this.#unflushedReplies = 0;
    this.advance();
  }

  // Events from the parser.

  head(head: RequestHead): void {
    this.#requestCount++;
    this.#dropped = 0;
    this.#sentBeforeRequest = this.output.sent;
    this.#clientKeepsAlive = head.keepAlive;
    this.#pipeline.push((this.#receiving = new PipelinedRequest(head, this)));
  }

  data(chunk: Uint8Array): void {
    const request = this.#receiving;
    if (request?.body === undefined) return;
    request.awaitingContinue = false;
    if (++this.#chunksThisTurn === CHUNKS_PER_TURN) setImmediate(() => this.#resumeParsing());
    if (request.stage === 'sent' && !request.body.reading) this.#dropped += chunk.length;
    else request.body.push(this.#input.keep(chunk));
  }

  end(trailers: Fields): void {
    const request = this.#receiving;
    this.#receiving = undefined;
    if (request?.body === undefined) return;
    request.awaitingContinue = false;
    request.body.end(trailers);
  }

  // Calls from a request or its handler.

  get keepAlive(): boolean {
    return this.#takesRequests && !this.#listener.stopping;
  }

  set keepAlive(keepAlive: boolean) {
    this.#handlerKeepsAlive = keepAlive;
    this.advance();
  }

  get staysOpen(): boolean {
    return this.#pipeline.length > 1 || this.keepAlive;
  }

  cut(): void {
    // A FIN would complete a reply that only the close delimits, and would wait behind unsent bytes.
    if (this.serializer.untilClose || this.output.waiting > 0) this.destroy();
    else this.#closeAfterFlush('await fin');
  }

  upgradeToStream(): Duplex {
    const stream = this.#transport.toDuplex(this.#leaveHttp());
    this.output.moveTo(stream);
    return stream;
  }

  upgradeToSocket(onClose: () => void): UpgradedSocket {
    const { connection, output } = this;
    const handover = {
      transport: this.#transport,
      listener: this.#listener,
      connection,
      output,
      unread: this.#leaveHttp(),
      finReceived: this.#finReceived,
    };
    const socket = new UpgradedConnection(handover, onClose);
    this.#listener.remove(this);
    return socket;
  }

  // Calls from the listener.

  drain(): void {
    const idle = this.#pipeline.length === 0 && this.#parser.atBoundary && this.#input.waiting === 0;
    const grace = this.#openedAt + FIRST_REQUEST_GRACE - performance.now();
    if (idle && this.#requestCount === 0 && grace > 0) {
      setTimeout(() => this.drain(), grace).unref();
      return;
    }
    this.#draining = true;
    // The end of a large reply may still be in the kernel, where a reset would destroy it.
    const delivered = this.output.sent - this.#sentBeforeRequest < this.settings.highWaterMark;
    if (this.#state === 'open' && idle) this.#closeAfterFlush(delivered ? 'at once' : 'await fin');
    else this.advance();
  }

  destroy(): void {
    const unfinished = this.output.waiting > 0 || this.#pipeline[0]?.stage === 'sending';
    if (this.#state !== 'closed') this.#state = 'lingering';
    if (unfinished) this.#transport.reset();
    else this.#transport.destroy();
  }

  tick(tick: Tick): void {
    const { output } = this;
    const { timeout } = this.connection;
    const timeouts = this.#timeouts;
    if (this.settings.handlerTimeout !== Infinity)
      for (const { exchange } of timeouts.lateHandlers(this.#pipeline, tick)) exchange.timeOut();
    const handling = this.#pipeline.length > 0;
    if (output.waiting === 0 && (handling || this.#state === 'upgraded')) this.#watchClient();

    const owed = output.waiting > 0 || (handling && timeouts.clientGaveUp);
    const wait = this.#awaited();
    const progress = wait === 'body' ? this.#input.total : this.#requestCount;
    if (timeouts.sendExpired(owed, output.sent, timeout, tick)) this.destroy();
    else if (timeouts.readExpired(wait, progress, timeout, tick)) this.#stopWaiting(wait);
  }

  // The transitions. Each of the four steps says whether it has done anything.

  advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      while (
        this.#serving &&
        (this.#sendReply() || this.#startHandler() || this.#parse() || this.#closeIfDone())
      );
    } catch (err) {
      this.destroy();
      this.#listener.context.run(logSafely, this.#listener.logger, 'error', { err }, 'A connection failed');
    }
    this.#advancing = false;
    if (this.#state === 'upgraded') return;
    if (!this.#serving) this.#input.clear();
    const { waiting } = this.#input;
    const { highWaterMark } = this.settings;
    const full = waiting >= highWaterMark || this.#receiving?.body?.full === true;
    this.#readsAhead &&= full;
    this.#setPaused(this.#readsAhead ? waiting >= READ_AHEAD * highWaterMark : full);
  }

  #sendReply(): boolean {
    const request = this.#pipeline[0];
    if (request === undefined) return false;
    if (request.shouldSendContinue) {
      request.awaitingContinue = false;
      this.serializer.continue();
    } else if (request.stage === 'ready') {
      request.stage = 'sending';
      request.exchange.send();
    } else if (request.stage === 'sent') {
      this.#pipeline.shift();
      this.#unflushedReplies++;
      if (!this.serializer.keepAlive) this.#closeAfterReply(request);
    } else if (this.#finReceived && request.openEnded) {
      this.#closeAfterFlush('await fin');
    } else {
      return false;
    }
    return true;
  }

  #startHandler(): boolean {
    const pipeline = this.#pipeline;
    const request = pipeline.at(-1);
    if (request?.stage !== 'parsed') return false;
    if (pipeline.length > 1 && !(request.concurrent && pipeline[0]?.concurrent && !this.connection.pinned))
      return false;
    request.stage = 'running';
    const { exchange } = request;
    if (this.#timeouts.clientGaveUp) exchange.abortSignal();
    this.#listener.context.run(() => {
      if (exchange.refusal === undefined) publishRequest(exchange.request);
      else publishRefusal(this.connection, exchange.refusal);
      exchange.run(this.connection.handlerInPlaceOf(this.#listener.handler));
    });
    return true;
  }

  #parse(): boolean {
    if (this.#state !== 'open') return false;
    const input = this.#input;
    try {
      if (input.waiting > 0) {
        if (!this.#mayParse()) return false;
        input.consumeTo(this.#parser.write(input.bytes, input.offset));
      } else {
        if (!this.#finReceived) return false;
        this.#state = 'finishing';
        this.#parser.finish();
      }
    } catch (error) {
      if (!isHttpError(error)) throw error;
      this.#refuse(error);
    }
    return true;
  }

  /** Closes when no reply is owed and no request will follow. */
  #closeIfDone(): boolean {
    if (this.#pipeline.length > 0) return false;
    const spent = this.#state === 'finishing' || this.#dropped > this.settings.maxDrainSize;
    if (!spent && (this.#takesRequests || !this.#parser.atBoundary)) return false;
    this.#closeAfterFlush('await fin');
    return true;
  }

  get #serving(): boolean {
    return this.#state === 'open' || this.#state === 'finishing';
  }

  /** Whether another request may be parsed. A listener that is stopping still reads those that have arrived, until `drain()`. */
  get #takesRequests(): boolean {
    const wanted = this.#clientKeepsAlive && this.#handlerKeepsAlive && this.serializer.keepAlive;
    return wanted && this.#state === 'open' && !this.#draining;
  }

  #mayParse(): boolean {
    if (!this.#parser.atBoundary)
      return this.#chunksThisTurn < CHUNKS_PER_TURN && this.#receiving?.body?.full !== true;
    const { maxPipeline, highWaterMark } = this.settings;
    const last = this.#pipeline.at(-1);
    // What follows an Upgrade offer is HTTP only if the offer is declined.
    if (last !== undefined && (last.stage === 'parsed' || last.head.upgrade !== undefined)) return false;
    // Replies count until they are flushed, so a client that pipelines without pause yields each turn of the loop.
    const waiting = this.#pipeline.length + this.#unflushedReplies;
    return this.#takesRequests && waiting < maxPipeline && this.output.waiting < highWaterMark;
  }

  #resumeParsing(): void {
    this.#chunksThisTurn = 0;
    this.advance();
  }

  #setPaused(paused: boolean): void {
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#transport.pause();
    else this.#transport.resume();
  }

  /** What the client must send, if the next move is its own. */
  #awaited(): Wait | undefined {
    if (this.#state === 'lingering') return this.output.waiting === 0 ? 'fin' : undefined;
    if (this.#state !== 'open') return undefined;
    if (this.#receiving?.body !== undefined) return this.#receiving.awaitedBody;
    if (!this.#parser.atBoundary) return 'head';
    return this.#pipeline.length === 0 && this.output.waiting === 0 ? 'request' : undefined;
  }

  #stopWaiting(wait: Wait): void {
    if (wait === 'request') this.#closeAfterFlush('at once');
    else if (wait === 'unread body') this.#closeAfterFlush('await fin');
    else if (wait === 'fin') this.destroy();
    else if (wait === 'head')
      this.#refuse(fault('HEADERS_TIMEOUT', 'The head of the request took too long to arrive'));
    else this.#refuse(fault('BODY_TIMEOUT', 'The body of the request stopped arriving'));
  }

  /** While the next move is the application's, no timeout runs, and nothing else would show that the client has left. */
  #watchClient(): void {
    this.#transport.probe(this.settings.keepAliveTimeout);
    if (!this.#paused || this.#readsAhead) return;
    this.#readsAhead = true;
    this.advance();
  }

  /** Answers the request that is being read with this error, after the replies that are owed. */
  #refuse(error: HttpError): void {
    let request = this.#receiving;
    if (request === undefined) {
      request = new PipelinedRequest(placeholderHead(this.#parser.pendingMethod), this);
      this.#pipeline.push(request);
    }
    this.#state = 'finishing';
    this.#receiving = undefined;
    this.#parser.destroy();
    this.#input.clear();
    const started = request.stage === 'parsed' ? undefined : request.exchange.request;
    this.#listener.context.run(publishRefusal, this.connection, error, started);
    request.exchange.refuse(error);
    this.advance();
  }

  /** The reply to this request said that it was the last. */
  #closeAfterReply(request: PipelinedRequest): void {
    if (this.#state === 'open' && request === this.#receiving && request.body?.reading) {
      // Its handler answered first, and goes on reading.
      this.output.whenFlushed(() => this.#transport.end());
      return;
    }
    const inputOver = !request.head.keepAlive && this.#parser.atBoundary && this.#input.waiting === 0;
    this.#closeAfterFlush(inputOver ? 'at once' : 'await fin');
  }

  /**
   * Closing a socket with unread input resets it, which can destroy a reply that the client has not
   * read yet. So unless no more input is expected, we send a FIN and wait for the client's (RFC 9112 §9.6).
   */
  #closeAfterFlush(how: 'at once' | 'await fin'): void {
    if (!this.#serving) return;
    this.#state = 'lingering';
    this.#abortRequests();
    this.output.whenFlushed(() => (how === 'at once' ? this.#transport.close() : this.#transport.end()));
    this.advance();
  }

  /** Gives the bytes that came behind the request that was answered with a 101. */
  #leaveHttp(): Uint8Array {
    this.#state = 'upgraded';
    this.#pipeline.length = 0;
    this.#timeouts.cancel();
    this.#parser.destroy();
    this.#setPaused(false);
    return this.#input.takeAll();
  }

  #abortRequests(): void {
    const receiving = this.#receiving;
    this.#receiving = undefined;
    this.#parser.destroy();
    for (const { exchange } of this.#pipeline.splice(0)) exchange.abort();
    receiving?.body?.fail(fault('REQUEST_ABORTED', 'The connection closed before the body had arrived'));
  }
}
