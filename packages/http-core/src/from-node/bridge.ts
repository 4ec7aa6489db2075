import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpError, fault } from '../model/http-error.ts';
import { type Reply, checked } from '../model/reply.ts';
import type { HttpRequest, Next, Outcome } from '../model/request.ts';
import { adoptError } from './node-error.ts';
import { PendingAnswer } from './pending-answer.ts';
import { relay, withFieldsOf } from './relay.ts';
import { RequestMirror } from './request-mirror.ts';
import { ResponseCapture } from './response-capture.ts';
import { StandInSocket } from './stand-in-socket.ts';

type Settled = ReturnType<Next>;

/** Calls the user's code with the bridge's `req` and `res`. */
export type NodeCode = (bridge: NodeBridge, next: (error?: unknown) => void, request: HttpRequest) => unknown;

const BRIDGE = Symbol('fromNode');
/** These describe content that failed code did not send. */
const CONTENT_FIELDS = ['content-encoding', 'content-language', 'content-range', 'content-disposition'];

/**
 * The one `req` and `res` of a request, and the calls of Node code that wait for an answer.
 *
 * Calls nest as middleware does. What Node code writes to `res` becomes the answer of the innermost call. A reply of
 * ours goes out through all the calls unchanged, and the outermost writes it to `res`, so that each wrapper of
 * `writeHead`, `write` or `end` sees one reply, once.
 */
export class NodeBridge {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly #request: HttpRequest;
  readonly #mirror: RequestMirror;
  readonly #capture: ResponseCapture;
  readonly #socket: StandInSocket;
  readonly #calls: PendingAnswer[] = [];
  #upgradeSocket: StandInSocket | undefined;
  #watchesSignal = false;

  static find(request: HttpRequest<unknown>): NodeBridge | undefined {
    return request.state[BRIDGE] as NodeBridge | undefined;
  }

  /** A `res` gives one reply. Middleware of ours that drops it and tries again gets a new pair. */
  static open(request: HttpRequest): NodeBridge {
    const known = NodeBridge.find(request);
    if (known !== undefined && !known.res.headersSent) return known;
    return (request.state[BRIDGE] = new NodeBridge(request));
  }

  private constructor(request: HttpRequest) {
    const answered = (answer: Reply): void => this.#answer(answer);
    const failed = (error: unknown): void => this.#fail(error);
    this.#request = request;
    this.#socket = new StandInSocket(request, {
      answered,
      failed,
      closed: (error) => this.#destroyed(error),
    });
    this.#mirror = new RequestMirror(request, this.#socket, failed);
    this.req = this.#mirror.req;
    this.#capture = new ResponseCapture(this.req, { answered, failed });
    this.res = this.#capture.res;
    request.onDone((outcome) => this.#conclude(outcome));
  }

  /** Calls Node code. Without `next`, its `next()` is a miss. */
  run(code: NodeCode, request: HttpRequest, next: Next | undefined): Settled {
    const outermost = this.#innermost === undefined;
    const call = this.#begin();
    const fail = (error: unknown): void => this.#fail(error, call);
    const goOn = (error?: unknown): void => {
      // To Express, these two words mean "skip the rest of my handlers".
      if (error && error !== 'route' && error !== 'router') return fail(error);
      if (call.passedOn || call.settled || this.res.writableEnded) return;
      if (this.res.headersSent) return fail(new Error('Node code called next() after it had begun a reply'));
      call.passedOn = true;
      try {
        call.settle(next?.(this.#mirror.changed(request)));
      } catch (thrown) {
        fail(thrown);
      }
    };
    try {
      this.#mirror.show(request);
      const result = code(this, goOn, request);
      if (result instanceof Promise) result.catch(fail);
    } catch (error) {
      fail(error);
    }
    if (!call.passedOn && !this.res.writableEnded) this.#watchSignal();
    return outermost ? this.#leave(call.result()) : call.result();
  }

  /** A call with no code of its own, around others that may read the body or wrap `res`, and then decline. */
  surround(request: HttpRequest, next: Next): Settled {
    const outermost = this.#innermost === undefined;
    const call = this.#begin();
    call.passedOn = true;
    call.settle(next(this.#mirror.body.share(request)));
    return outermost ? this.#leave(call.result()) : call.result();
  }

  /** The socket for an `upgrade` event. A listener that closes it without a word has declined. */
  socketForUpgrade(decline: () => void): Duplex {
    const call = this.#innermost;
    return (this.#upgradeSocket = new StandInSocket(this.#request, {
      answered: (answer) => call?.settle(answer),
      failed: (error) => this.#fail(error, call),
      closed: (error) => (error ? this.#fail(error, call) : decline()),
    }));
  }

  get #innermost(): PendingAnswer | undefined {
    return this.#calls.findLast((call) => !call.settled);
  }

  #begin(): PendingAnswer {
    const call = new PendingAnswer();
    this.#calls.push(call);
    return call;
  }

  #answer(answer: Reply): void {
    this.#mirror.body.holdIfWanted();
    this.#innermost?.settle(answer);
  }

  #leave(answer: Settled): Settled {
    if (answer instanceof Promise) return answer.then((ready) => this.#leave(ready));
    if (answer === undefined || this.#capture.answered || this.res.destroyed) return answer;
    // A later route may yet answer in place of a provisional reply, so `res` is not used up on it.
    if (answer.provisional || this.res.headersSent) return withFieldsOf(this.res, answer);
    const call = this.#begin();
    const failed = (error: unknown): void => this.#fail(error, call);
    try {
      relay(checked(answer), this.#capture, failed);
    } catch (error) {
      failed(error);
    }
    return call.result();
  }

  #fail(error: unknown, call = this.#innermost): void {
    const { res } = this;
    if (this.#capture.streaming) return void res.destroy(asError(error));
    if (res.destroyed && (call === undefined || call.settled)) return;
    const answer = this.#request.replyToError(adoptError(error));
    // A session store can fail after the reply has gone. That is logged, and changes nothing.
    if (this.#capture.answered) return;
    if (res.headersSent) this.#capture.abandon();
    else for (const name of CONTENT_FIELDS) res.removeHeader(name);
    (call?.settled === false ? call : this.#innermost)?.settle(answer);
  }

  /** Node code has destroyed `req`, `res` or their socket. Only its own reply is lost, not the connection. */
  #destroyed(error: Error | null): void {
    if (this.res.closed) return;
    const cause = error ?? new HttpError(500, 'The reply was given up');
    if (!this.#capture.answered) this.#innermost?.settle(this.#request.replyToError(cause));
    this.#abort(cause);
  }

  /** node:http takes a FIN for a client that has left, and a long poll counts on hearing of it. */
  #watchSignal(): void {
    if (this.#watchesSignal) return;
    this.#watchesSignal = true;
    const { signal } = this.#request;
    const stop = (): void => {
      const call = this.#innermost;
      const waiting = call?.passedOn === false;
      if (waiting) call.settle(this.#request.replyToError(signal.reason));
      if (waiting || this.#capture.streaming) this.#abort(signal.reason as Error);
    };
    if (signal.aborted) stop();
    else signal.addEventListener('abort', stop);
  }

  #conclude({ status, aborted }: Outcome): void {
    const call = this.#innermost;
    this.#upgradeSocket?.release();
    if (aborted || this.#capture.streaming || call !== undefined) {
      const error = fault('REQUEST_ABORTED', 'The exchange ended before the reply did');
      if (call?.passedOn === false) call.settle(error.toReply());
      this.#abort(error);
    } else {
      this.#capture.finish(status);
      this.#mirror.body.finish();
      if (status === 101 || this.#socket.bytesWritten > 0) this.#socket.release();
    }
  }

  #abort(cause: Error): void {
    this.#capture.abort(cause);
    this.#mirror.body.abort();
    this.#socket.release();
    this.#upgradeSocket?.release();
  }
}

function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown });
}
