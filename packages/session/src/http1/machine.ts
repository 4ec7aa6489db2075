import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Fields, type HttpError, isHttpError } from '@quayside/http-core';
import { fault } from '@quayside/http-core/host';
import type { MessageListener, RequestHead } from '@quayside/http-core/wire';
import { Stopwatch, type Tick } from '../server/clock.ts';
import { announceConnection, announceRefusal, announceRequest } from '../server/events.ts';
import type { Settings } from '../server/settings.ts';
import type { Member, Site } from '../server/site.ts';
import { closeNow, reset } from '../socket/closing.ts';
import { Input } from '../socket/input.ts';
import { Output } from '../socket/output.ts';
import { PinnableConnection } from './pinnable.ts';
import type { Codec, Parser, Serializer } from './codec.ts';
import { type Line, Turn, unreadable } from './turn.ts';

/** One turn of the event loop may bring megabytes of one-byte chunks. After so many, others get theirs. */
const CHUNKS_PER_TURN = 1024;

type Wait = 'request' | 'head' | 'body' | 'drain' | 'goodbye';

/**
 * The state machine of one connection. Every event ends in `advance()`, which makes all transitions.
 *
 *     open ---> finishing ---> lingering ---> closed
 *       '-----------'-------> switched -----^
 *
 * - `open` parses requests. `finishing` parses no more, after a fault or a FIN, and sends what is owed.
 *   `lingering` has said all, and drops input until the client closes. `switched` has given the socket away.
 * - Turns are in the order of their requests. Only the first writes, and only the last can be unstarted.
 * - Handlers run between calls of the parser, never inside one.
 * - Whatever waits in memory is bounded: past a bound parsing stops, and soon after, reading.
 */
export class Machine implements Member, Line, MessageListener<RequestHead> {
  readonly connection: PinnableConnection;
  readonly output: Output;
  readonly serializer: Serializer;
  readonly settings: Settings;
  readonly #socket: Socket;
  readonly #site: Site;
  readonly #input: Input;
  readonly #parser: Parser;
  readonly #turns: Turn[] = [];
  readonly #reading = new Stopwatch<Wait>();
  readonly #sending = new Stopwatch<true>();
  #state: 'open' | 'finishing' | 'lingering' | 'switched' | 'closed' = 'open';
  /** The turn whose body is arriving. It may already have been answered. */
  #receiving: Turn | undefined;
  #requests = 0;
  #unflushedReplies = 0;
  #chunks = 0;
  #dropped = 0;
  #sentBeforeRequest = 0;
  #clientKeepsAlive = true;
  #handlerKeepsAlive = true;
  #advancing = false;

  constructor(socket: Socket, site: Site, codec: Codec) {
    this.#socket = socket;
    this.#site = site;
    this.settings = site.settings;
    this.connection = new PinnableConnection(socket, site, this);
    this.output = new Output(socket, this);
    this.serializer = codec.serializer(this.output);
    this.#parser = codec.parser(this, site.settings);
    this.#input = new Input(socket, this);
    socket.on('end', () => this.advance());
    socket.on('close', () => this.#closed());
    socket.on('error', () => socket.destroy()); // a reset is no fault of ours, and 'close' follows
    site.join(this);
    announceConnection(this.connection);
  }

  get keepAlive(): boolean {
    const wanted = this.#clientKeepsAlive && this.#handlerKeepsAlive && this.serializer.keepAlive;
    return wanted && this.#state === 'open' && !this.#site.stopping;
  }

  set keepAlive(keepAlive: boolean) {
    this.#handlerKeepsAlive = keepAlive;
    this.advance();
  }

  get continues(): boolean {
    return this.#turns.length > 1 || this.keepAlive;
  }

  head(head: RequestHead): void {
    this.#requests++;
    this.#dropped = 0;
    this.#sentBeforeRequest = this.output.sent;
    this.#clientKeepsAlive = head.keepAlive;
    this.#turns.push((this.#receiving = new Turn(head, this)));
  }

  data(chunk: Uint8Array): void {
    const turn = this.#receiving;
    if (turn?.body === undefined) return;
    turn.uninvited = false;
    if (++this.#chunks === CHUNKS_PER_TURN) setImmediate(() => this.#nextTurn());
    if (turn.stage === 'sent' && !turn.body.reading) this.#dropped += chunk.length;
    else turn.body.push(this.#input.keep(chunk));
  }

  end(trailers: Fields): void {
    const turn = this.#receiving;
    this.#receiving = undefined;
    if (turn?.body === undefined) return;
    turn.uninvited = false;
    turn.body.end(trailers);
  }

  flushed(): void {
    this.#unflushedReplies = 0;
    this.advance();
  }

  advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      while (this.#serves() && (this.#send() || this.#start() || this.#parse() || this.#windUp()));
    } catch (err) {
      this.destroy();
      this.#site.logger.error({ err }, 'A connection failed');
    }
    this.#advancing = false;
    if (this.#state === 'switched') return;
    if (this.#state === 'lingering' || this.#state === 'closed') this.#input.clear();
    const full = this.#input.waiting >= this.settings.highWaterMark || this.#receiving?.body?.full === true;
    this.#input.setPaused(full);
  }

  cut(): void {
    // A FIN would complete a reply that only the close delimits, and would wait behind unsent bytes.
    if (this.serializer.untilClose || this.output.waiting > 0) this.destroy();
    else this.#linger();
  }

  handOver(): Duplex {
    this.#state = 'switched';
    this.#turns.length = 0;
    this.#parser.destroy();
    this.output.handOver();
    return this.#input.handOver();
  }

  drain(): void {
    const idle = this.#turns.length === 0 && this.#parser.atBoundary && this.#input.waiting === 0;
    // The end of a large reply may still be in the kernel, where a reset would destroy it.
    const delivered = this.output.sent - this.#sentBeforeRequest < this.settings.highWaterMark;
    if (this.#state === 'open' && idle) this.#linger(delivered ? 'briefly' : undefined);
    else this.advance();
  }

  destroy(): void {
    const unfinished = this.output.waiting > 0 || this.#turns[0]?.stage === 'sending';
    if (this.#state !== 'closed') this.#state = 'lingering';
    if (unfinished) reset(this.#socket);
    else this.#socket.destroy();
  }

  tick(tick: Tick): void {
    const { settings, output } = this;
    const { timeout } = this.connection;
    const stalled = this.#sending.elapsed(output.waiting > 0 || undefined, output.sent, tick);
    const wait = this.#awaited();
    const waited = this.#reading.elapsed(wait, wait === 'body' ? this.#input.total : this.#requests, tick);
    if (stalled >= (timeout ?? settings.sendTimeout)) this.destroy();
    else if (wait === 'request' && waited >= (timeout ?? settings.keepAliveTimeout)) this.#linger('briefly');
    else if (wait === 'drain' && waited >= settings.lingerTimeout) this.#linger();
    else if (wait === 'goodbye' && waited >= settings.lingerTimeout) this.destroy();
    else if (wait === 'head' && waited >= settings.headersTimeout) {
      this.#refuse(fault('HEADERS_TIMEOUT', 'The head of the request took too long to arrive'));
    } else if (wait === 'body' && waited >= (timeout ?? settings.bodyTimeout)) {
      this.#refuse(fault('BODY_TIMEOUT', 'The body of the request stopped arriving'));
    }
  }

  #serves(): boolean {
    return this.#state === 'open' || this.#state === 'finishing';
  }

  /** What the client owes us, if the next move is its own. */
  #awaited(): Wait | undefined {
    if (this.#state === 'lingering') return this.output.waiting === 0 ? 'goodbye' : undefined;
    if (this.#state !== 'open') return undefined;
    const turn = this.#receiving;
    if (turn?.body !== undefined) {
      if (turn.stage === 'sent') return turn.body.reading ? 'body' : 'drain';
      return turn.body.full || (turn.uninvited && (!turn.body.reading || turn.owesInvitation))
        ? undefined
        : 'body';
    }
    if (!this.#parser.atBoundary) return 'head';
    return this.#turns.length === 0 && this.output.waiting === 0 ? 'request' : undefined;
  }

  #send(): boolean {
    const turn = this.#turns[0];
    if (turn === undefined) return false;
    if (turn.owesInvitation) {
      turn.uninvited = false;
      this.serializer.continue();
    } else if (turn.stage === 'ready') {
      turn.stage = 'sending';
      turn.exchange.send();
    } else if (turn.stage === 'sent') {
      this.#turns.shift();
      this.#unflushedReplies++;
      if (!this.serializer.keepAlive) this.#close(turn);
    } else if (turn.pushing && this.#socket.readableEnded) {
      this.#linger();
    } else {
      return false;
    }
    return true;
  }

  #start(): boolean {
    const turns = this.#turns;
    const turn = turns.at(-1);
    if (turn?.stage !== 'parsed') return false;
    if (turns.length > 1 && !(turn.concurrent && turns[0]?.concurrent && !this.connection.pinned))
      return false;
    turn.stage = 'running';
    const { exchange } = turn;
    if (exchange.refusal === undefined) announceRequest(exchange.request);
    else announceRefusal(this.connection, exchange.refusal);
    exchange.run(this.connection.handlerInPlaceOf(this.#site.handler));
    return true;
  }

  #parse(): boolean {
    if (this.#state !== 'open') return false;
    const input = this.#input;
    try {
      if (input.waiting > 0) {
        if (!this.#hasRoom()) return false;
        input.consumeTo(this.#parser.write(input.bytes, input.offset));
      } else {
        if (!this.#socket.readableEnded) return false;
        this.#state = 'finishing';
        this.#parser.finish();
      }
    } catch (error) {
      if (!isHttpError(error)) throw error;
      this.#refuse(error);
    }
    return true;
  }

  #hasRoom(): boolean {
    if (!this.#parser.atBoundary)
      return this.#chunks < CHUNKS_PER_TURN && this.#receiving?.body?.full !== true;
    const { maxPipeline, highWaterMark } = this.settings;
    const last = this.#turns.at(-1);
    // What follows an Upgrade offer is HTTP only if the offer is declined.
    if (last !== undefined && (last.stage === 'parsed' || last.head.upgrade !== undefined)) return false;
    // Replies count until they are flushed, so a client that pipelines without pause yields each turn of the loop.
    const waiting = this.#turns.length + this.#unflushedReplies;
    return this.keepAlive && waiting < maxPipeline && this.output.waiting < highWaterMark;
  }

  #nextTurn(): void {
    this.#chunks = 0;
    this.advance();
  }

  /** Closes when nothing more is owed and nothing more will be asked. */
  #windUp(): boolean {
    if (this.#turns.length > 0) return false;
    const spent = this.#state === 'finishing' || this.#dropped > this.settings.maxDrainSize;
    if (!spent && (this.keepAlive || !this.#parser.atBoundary)) return false;
    this.#linger();
    return true;
  }

  /** The reply to this turn was the last. */
  #close(turn: Turn): void {
    if (this.#state === 'open' && turn === this.#receiving && turn.body?.reading) {
      // Its handler answered first, and goes on reading.
      this.output.whenFlushed(() => this.#socket.end());
      return;
    }
    const saidAll = !turn.head.keepAlive && this.#parser.atBoundary && this.#input.waiting === 0;
    this.#linger(saidAll ? 'briefly' : undefined);
  }

  #refuse(error: HttpError): void {
    let turn = this.#receiving;
    if (turn === undefined) this.#turns.push((turn = new Turn(unreadable(this.#parser.pendingMethod), this)));
    this.#state = 'finishing';
    this.#receiving = undefined;
    this.#parser.destroy();
    this.#input.clear();
    announceRefusal(this.connection, error, turn.stage === 'parsed' ? undefined : turn.exchange.request);
    turn.exchange.refuse(error);
    this.advance();
  }

  /**
   * Closing a socket with unread input resets it, which can destroy a reply that the client has not
   * read yet. So unless no more input is expected, we send a FIN and wait for the client's (RFC 9112 §9.6).
   */
  #linger(briefly?: 'briefly'): void {
    if (!this.#serves()) return;
    this.#state = 'lingering';
    this.#abandon();
    this.output.whenFlushed(() => (briefly ? closeNow(this.#socket) : this.#socket.end()));
    this.advance();
  }

  #abandon(): void {
    const receiving = this.#receiving;
    this.#receiving = undefined;
    this.#parser.destroy();
    for (const turn of this.#turns.splice(0)) turn.exchange.abort();
    receiving?.body?.fail(fault('REQUEST_ABORTED', 'The connection closed before the body had arrived'));
  }

  #closed(): void {
    this.#state = 'closed';
    this.#input.clear();
    this.output.close();
    this.#abandon();
    this.connection.closed();
    this.#site.leave(this);
  }
}
