import { AsyncContext } from '../model/async-context.ts';
import {
  type Chunk,
  type SinkBody,
  type UpgradeBody,
  discardBody,
  isStreamBody,
  isWholeBody,
} from '../model/body.ts';
import { misuse } from '../model/codes.ts';
import { HttpError, fault } from '../model/http-error.ts';
import { invoke } from '../model/invoke.ts';
import { checkLength, toOctets } from '../model/octets.ts';
import { type CheckedReply, type Reply, checked, inBodyContext, reply } from '../model/reply.ts';
import type { Connection, Handler, HttpRequest } from '../model/request.ts';
import { allowsContent } from '../model/status.ts';
import { LightUpgradeBody } from '../model/upgraded-socket.ts';
import type { IncomingBody } from './incoming-body.ts';
import type { Outlet } from './outlet.ts';
import { INTERNAL_ERROR, log } from './recovery.ts';
import { ReplyStream } from './reply-stream.ts';
import { type ExchangeHead, RequestContext } from './request-context.ts';
import { RequestView } from './request-view.ts';
import type { HostSettings } from './settings.ts';

const NOT_FOUND = new HttpError(404).toReply();
const NO_TUNNELS = new HttpError(501, 'This server opens no tunnels').toReply();
const SERVER_OPTIONS = reply(null, { status: 204 });
const CLOSE = { headers: { Connection: 'close' } };

/**
 * One request and its reply, on any host. It runs the handler, turns the answer into calls on the
 * host's outlet, and concludes exactly once.
 *
 *     handling -> ready -> sending -> over
 *
 * A reply that fails before its head is written goes back to `handling`, once, to be replaced by an
 * error. After that the outlet is cut. `abort()` leads to `over` from anywhere.
 */
export class Exchange {
  readonly request: HttpRequest;
  readonly #context: RequestContext;
  readonly #outlet: Outlet;
  #phase: 'handling' | 'ready' | 'sending' | 'over' = 'handling';
  #reply: CheckedReply | undefined;
  #stream: ReplyStream | undefined;
  /** The async context in which the handler was called. A later event may come from another request's. */
  #origin: AsyncContext | undefined;
  /** Counts replacements, so that the answer of a handler that was overruled is dropped. */
  #attempt = 0;
  #status = 0;
  #bytes = 0;

  constructor(
    head: ExchangeHead,
    body: IncomingBody | undefined,
    connection: Connection,
    outlet: Outlet,
    settings: HostSettings,
  ) {
    this.#context = new RequestContext(head, connection, body, settings);
    this.#outlet = outlet;
    this.request = new RequestView(this.#context);
  }

  /** The reply that is ready or being sent. */
  get reply(): Reply | undefined {
    return this.#reply;
  }

  get body(): IncomingBody | undefined {
    return this.#context.body;
  }

  /** Whether no reply is ready yet. */
  get handling(): boolean {
    return this.#phase === 'handling';
  }

  /** Why the target or host is not valid. `run` then sends this, and calls no handler. */
  get refusal(): HttpError | undefined {
    return this.#context.refusal;
  }

  /** How many bytes of the reply wait for the client, and how many have been written in all. */
  get progress(): { readonly waiting: number; readonly written: number } {
    return { waiting: this.#outlet.waiting, written: this.#bytes };
  }

  /** Calls the handler. When it declines, `onMiss` runs or, without one, the default reply is sent. */
  run(handler: Handler, onMiss?: () => void): void {
    if (this.#phase !== 'handling') return;
    this.#origin = new AsyncContext();
    const { refusal } = this.#context;
    const answer = refusal === undefined ? invoke(handler, this.request) : this.request.replyToError(refusal);
    if (answer instanceof Promise) void answer.then((settled) => this.#answer(settled, 0, onMiss));
    else this.#answer(answer, 0, onMiss);
  }

  /** The request turned out to be bad. This error is sent in place of any reply that has not begun. */
  refuse(error: HttpError): void {
    this.#context.body?.fail(error);
    if (this.#phase === 'over' || this.#status !== 0) return;
    this.#withdraw();
    this.#answer(error.toReply().with(CLOSE), this.#attempt);
  }

  /** The client seems to have given up. This aborts `request.signal`, but a reply that comes is still sent. */
  abortSignal(): void {
    if (this.#phase !== 'over') this.#context.abortSignal();
  }

  /** The handler has taken too long. This aborts `request.signal`, and answers 503 in its place. */
  timeOut(): void {
    if (this.#phase !== 'handling') return;
    const error = fault('HANDLER_TIMEOUT', 'The request took too long to answer');
    this.#withdraw();
    this.#context.body?.fail(error);
    this.#context.abortSignal(new DOMException(error.message, 'TimeoutError'));
    this.#origin?.run(log, error, this.request, 'A handler passed handlerTimeout');
    this.#answer(error.toReply(), this.#attempt);
  }

  /** Sends the reply that is ready. Does nothing at any other time. */
  send(): void {
    const answer = this.#reply;
    if (this.#phase !== 'ready' || answer === undefined) return;
    this.#phase = 'sending';
    try {
      const { body } = answer;
      // A handler that stopped for a client that gave up has no reply. A 500 would be counted as a failure.
      if (this.#context.stoppedBySignal && answer.status === 500) this.#cut();
      else if (isWholeBody(body) && answer.trailers === undefined) this.#sendWhole(answer, body);
      else if (isWholeBody(body) || isStreamBody(body) || body.kind === 'sink')
        inBodyContext(answer, () => this.#sendStream(answer, body));
      else inBodyContext(answer, () => this.#switchProtocols(answer, body));
    } catch (error) {
      this.#fail({ error });
    }
  }

  /** The client has gone. Does nothing once the exchange has concluded. */
  abort(): void {
    if (this.#context.done) return;
    if (this.#phase !== 'over') this.#withdraw();
    this.#phase = 'over';
    this.#context.body?.fail(fault('REQUEST_ABORTED', 'The client left before the body had arrived'));
    this.#conclude(true);
  }

  /** Concludes an exchange that the host has passed on to somebody else, with the status that they sent. */
  handedOn(status: number): void {
    this.#phase = 'over';
    this.#status = status;
    this.#conclude(false);
  }

  #answer(answer: Reply | undefined, attempt: number, onMiss?: () => void): void {
    if (this.#phase !== 'handling' || attempt !== this.#attempt) {
      if (answer !== undefined) discard(answer);
    } else if (answer === undefined && onMiss !== undefined) {
      onMiss();
    } else {
      this.#reply = checked(answer ?? defaultReply(this.request));
      this.#phase = 'ready';
      this.#outlet.ready();
    }
  }

  #withdraw(): void {
    if (this.#phase === 'ready' && this.#reply !== undefined) discard(this.#reply);
    this.#stream?.close();
    this.#reply = this.#stream = undefined;
    this.#phase = 'handling';
    this.#attempt++;
  }

  #sendsContent(status: number): boolean {
    return this.#context.head.method !== 'HEAD' && allowsContent(status);
  }

  #sendWhole(answer: CheckedReply, body: Chunk | null): void {
    const { status, headers } = answer;
    const content = body === null ? '' : toOctets(body);
    if (!this.#sendsContent(status)) {
      // With no body to measure, a handler of HEAD has said nothing of the length that GET would have.
      const measured = body === null || status === 304 ? undefined : content.length;
      this.#sendHeadAlone(answer, headers.declaredLength ?? measured);
      return;
    }
    checkLength(headers.declaredLength, content.length, true);
    this.#status = status;
    this.#bytes = content.length;
    this.#outlet.writeHead(answer, content.length, false);
    if (content.length > 0) this.#outlet.writeChunk(content);
    this.#outlet.writeEnd(undefined);
    this.#finish();
  }

  #sendHeadAlone(answer: CheckedReply, length: number | undefined): void {
    const { status } = answer;
    this.#status = status;
    // RFC 9110 §8.6 forbids a length on 204, and §15.3.6 leaves 205 with no content to count.
    this.#outlet.writeHead(answer, status === 204 ? undefined : status === 205 ? 0 : length, false);
    this.#outlet.writeEnd(undefined);
    this.#finish();
  }

  #sendStream(answer: CheckedReply, body: null | Chunk | AsyncIterable<Chunk> | SinkBody): void {
    if (!this.#sendsContent(answer.status)) {
      discardBody(body);
      this.#sendHeadAlone(answer, answer.headers.declaredLength);
      return;
    }
    const stream: ReplyStream = new ReplyStream(answer, this.#outlet, {
      began: (status) => (this.#status = status),
      wrote: (size) => (this.#bytes += size),
      ended: () => this.#finish(),
      threw: (error) => (stream.closed ? void this.request.replyToError(error) : stream.fail(error)),
      failed: (cause) => this.#fail(cause),
    });
    this.#stream = stream;
    if (isWholeBody(body)) stream.send(once(body ?? ''));
    else if (isStreamBody(body)) stream.send(body);
    else {
      // As with a source, the head may wait one turn, so that a failure at once can still be answered.
      if (body.deferHead) setImmediate(() => stream.write(''));
      else stream.begin();
      void attempt(
        () => body.open(stream),
        (error) => stream.fail(error),
      );
    }
  }

  #switchProtocols(answer: CheckedReply, body: UpgradeBody): void {
    if (this.#outlet.switchProtocols === undefined) {
      throw misuse('UNSUPPORTED_BY_HOST', 'This host cannot switch protocols');
    }
    if (this.request.upgrade === null) {
      // RFC 9110 §7.8: a server must not switch to a protocol that the client did not offer.
      const headers = { Upgrade: answer.headers.get('upgrade') };
      throw new HttpError(426, 'This target needs an Upgrade offer', { headers });
    }
    const onClose = concludeUpgrade.bind(this.#context);
    const start = <Socket extends { destroy(): void }>(
      socket: Socket,
      open: (socket: Socket) => unknown,
    ): void => {
      this.#status = 101;
      this.#phase = 'over';
      void attempt(
        () => open(socket),
        (error) => {
          socket.destroy();
          void this.request.replyToError(error);
        },
      );
    };
    if (body instanceof LightUpgradeBody && this.#outlet.switchToSocket !== undefined) {
      start(this.#outlet.switchToSocket(answer, onClose), (socket) => body.openSocket(socket));
    } else {
      const stream = this.#outlet.switchProtocols(answer);
      start(stream.on('error', () => {}).once('close', onClose), (socket) => body.open(socket));
    }
  }

  #finish(): void {
    this.#phase = 'over';
    const { body, watched } = this.#context;
    if (body !== undefined && !body.reading && !body.ended) body.discard();
    if (watched) this.#outlet.whenFlushed(() => this.#conclude(false));
    else this.#conclude(false);
  }

  #fail(cause: { readonly error: unknown } | undefined): void {
    if (cause === undefined) {
      this.#cut();
      return;
    }
    const recover = (): Reply | Promise<Reply> => this.request.replyToError(cause.error);
    const replacement = (this.#reply?.context ?? this.#origin)?.run(recover) ?? recover();
    if (this.#status !== 0) {
      this.#stream?.close();
      this.#outlet.whenFlushed(() => this.#cut());
      return;
    }
    this.#withdraw();
    const current = this.#attempt;
    const mismatched = (cause.error as { code?: unknown } | null)?.code === 'LENGTH_MISMATCH';
    void Promise.resolve(current === 1 ? replacement : INTERNAL_ERROR).then((answer) =>
      this.#answer(mismatched ? answer.with(CLOSE) : answer, current),
    );
  }

  #cut(): void {
    if (this.#context.done) return;
    this.#outlet.cut();
    this.abort();
  }

  #conclude(aborted: boolean): void {
    this.#context.conclude({ status: this.#status, bytes: this.#bytes, aborted });
  }
}

function defaultReply({ method, path }: HttpRequest): Reply {
  if (method === 'CONNECT') return NO_TUNNELS;
  return path === '*' ? SERVER_OPTIONS : NOT_FOUND;
}

/** Not a method of the exchange, which an upgraded connection then need not keep in memory. */
function concludeUpgrade(this: RequestContext): void {
  this.conclude({ status: 101, bytes: 0, aborted: false });
}

function discard(answer: Reply): void {
  inBodyContext(answer, () => discardBody(answer.body));
}

async function* once(chunk: Chunk): AsyncGenerator<Chunk> {
  yield chunk;
}

async function attempt(action: () => unknown, onFailure: (error: unknown) => void): Promise<void> {
  try {
    await action();
  } catch (error) {
    onFailure(error);
  }
}
