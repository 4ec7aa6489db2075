import type { Socket } from 'node:net';
import type { Fields } from '@quayside/http-core';
import { AsyncContext } from '@quayside/http-core/host';
import { Deadline } from '@quayside/http-core/timing';
import { PARSER_LIMITS, type ResponseHead, ResponseParser } from '@quayside/http-core/wire';
import { gatewayError } from '../errors.ts';
import { IDLE_TIMEOUT } from '../timeouts.ts';
import type { OutgoingHead } from './request-head.ts';
import { upload } from './upload.ts';

export interface ConnectionSettings {
  readonly idleTimeout?: number | undefined;
  readonly maxInterimReplies?: number | undefined;
}

export interface ConnectionOwner {
  /** The connection can carry another request. `keepAlive` is that field of its last reply. */
  release(connection: UpstreamConnection, keepAlive: string | null): void;
  /** The connection has closed while it was idle. */
  forget(connection: UpstreamConnection): void;
}

/** Receives the final reply, in the async context that sent the request. `onEnd`, `onUpgrade` or `onError` comes last. */
export interface ReplyListener {
  onHead(head: ResponseHead): void;
  onData(chunk: Uint8Array): void;
  onEnd(trailers: Fields): void;
  onUpgrade(head: ResponseHead, socket: Socket): void;
  /** `unanswered` says that the connection was lost before the upstream had sent one byte. */
  onError(error: Error, unanswered: boolean): void;
}

interface InFlightRequest {
  readonly request: OutgoingHead;
  readonly listener: ReplyListener;
  readonly context: AsyncContext;
  sending: 'awaiting-client' | 'writing' | 'done';
  answered: boolean;
  interimReplies: number;
  head: ResponseHead | undefined;
  /** Set when the final reply has ended. */
  trailers: Fields | undefined;
}

const MAX_INTERIM_REPLIES = 100;
// The limit on the size of a head also bounds the number of its fields.
const LIMITS = { ...PARSER_LIMITS, maxFields: PARSER_LIMITS.maxHeaderSize };

/** An HTTP/1.1 connection to the upstream, which carries one request at a time. */
export class UpstreamConnection {
  readonly #socket: Socket;
  readonly #owner: ConnectionOwner;
  readonly #maxInterimReplies: number;
  /** Runs out after `idleTimeout` without progress. It is refreshed, not made anew, for each request. */
  readonly #idleDeadline: Deadline;
  #inFlight: InFlightRequest | undefined;
  readonly #parser = new ResponseParser(
    {
      head: (head) => this.#readHead(head),
      data: (chunk) => this.#inFlight?.listener.onData(chunk),
      end: (trailers) => {
        if (this.#inFlight?.head !== undefined) this.#inFlight.trailers = trailers;
      },
    },
    LIMITS,
  );

  constructor(socket: Socket, owner: ConnectionOwner, settings: ConnectionSettings) {
    const { idleTimeout = IDLE_TIMEOUT, maxInterimReplies = MAX_INTERIM_REPLIES } = settings;
    this.#socket = socket.on('data', this.#onData).on('end', this.#onEnd).on('error', this.#onError);
    this.#owner = owner;
    this.#maxInterimReplies = maxInterimReplies;
    this.#idleDeadline = new Deadline(globalThis, idleTimeout, () => this.#timeOut(idleTimeout)).unref();
  }

  get closed(): boolean {
    return this.#socket.destroyed;
  }

  send(request: OutgoingHead, content: AsyncIterable<Uint8Array> | undefined, listener: ReplyListener): void {
    const inFlight: InFlightRequest = {
      request,
      listener,
      context: new AsyncContext(),
      sending: content === undefined ? 'done' : 'awaiting-client',
      answered: false,
      interimReplies: 0,
      head: undefined,
      trailers: undefined,
    };
    this.#inFlight = inFlight;
    this.#parser.requested(request.method);
    this.#idleDeadline.refresh();
    this.#socket.ref();
    if (content === undefined) {
      this.#socket.write(request.text(0), 'latin1');
      return;
    }
    upload(this.#socket, request, content, (sending) => {
      inFlight.sending = sending;
      this.#idleDeadline.refresh();
    }).catch((error: Error) => this.#inFlight === inFlight && this.#fail(error));
  }

  pause(): void {
    this.#socket.pause();
  }

  resume(): void {
    if (!this.#socket.isPaused()) return;
    this.#idleDeadline.refresh();
    this.#socket.resume();
  }

  /** The listener is not called again. */
  close(): void {
    if (this.#inFlight === undefined) this.#owner.forget(this);
    this.#stop();
    this.#socket.destroy();
  }

  readonly #onData = (bytes: Buffer): void => {
    const inFlight = this.#inFlight;
    if (inFlight === undefined) this.close();
    else inFlight.context.run(() => this.#read(inFlight, bytes));
  };

  readonly #onEnd = (): void => {
    const inFlight = this.#inFlight;
    // RFC 9112 §8: a reply with no framing is complete only if its connection ends without an error.
    if (inFlight?.head?.framing !== 'close') return this.#onError(new Error('It closed the connection'));
    this.#parser.finish();
    inFlight.context.run(() => this.#complete(inFlight, false));
  };

  readonly #onError = (cause: Error): void => {
    if (this.#inFlight === undefined) this.close();
    else this.#fail(gatewayError('UPSTREAM_CLOSED', cause), !this.#inFlight.answered);
  };

  #read(inFlight: InFlightRequest, bytes: Buffer): void {
    inFlight.answered = true;
    let at = 0;
    try {
      while (at < bytes.length && inFlight.trailers === undefined) at = this.#parser.write(bytes, at);
    } catch (error) {
      return this.#fail(gatewayError('UPSTREAM_MALFORMED', error));
    }
    const { head, trailers } = inFlight;
    if (this.#inFlight !== inFlight || head === undefined) return;
    if (trailers === undefined) this.#idleDeadline.refresh();
    else if (head.switches) this.#switchProtocols(inFlight, head, bytes.subarray(at));
    else this.#complete(inFlight, at === bytes.length && isReusable(inFlight, head));
  }

  #readHead(head: ResponseHead): void {
    const inFlight = this.#inFlight;
    if (inFlight === undefined) return;
    if (head.status >= 200 || head.switches) {
      inFlight.head = head;
      if (!head.switches) inFlight.listener.onHead(head);
    } else if (++inFlight.interimReplies > this.#maxInterimReplies) {
      const cause = `It sent more than ${this.#maxInterimReplies} interim replies`;
      this.#fail(gatewayError('UPSTREAM_MALFORMED', cause));
    } else {
      // RFC 9110 §15.2: any interim reply may come unasked. A 102 is sent to show that work goes on.
      this.#idleDeadline.refresh();
    }
  }

  #complete({ listener, head, trailers }: InFlightRequest, reusable: boolean): void {
    if (head === undefined || trailers === undefined) return;
    if (reusable) {
      this.#inFlight = undefined;
      this.#socket.unref().resume();
      this.#owner.release(this, head.fields.get('keep-alive'));
    } else {
      this.close();
    }
    listener.onEnd(trailers);
  }

  #switchProtocols({ request, listener }: InFlightRequest, head: ResponseHead, rest: Buffer): void {
    if (request.upgrade === null)
      return this.#fail(gatewayError('UPSTREAM_CLOSED', 'It left HTTP with a 101 that nobody asked for'));
    this.#stop();
    this.#socket.pause().off('data', this.#onData).off('end', this.#onEnd).off('error', this.#onError);
    if (rest.length > 0) this.#socket.unshift(rest);
    listener.onUpgrade(head, this.#socket);
  }

  #timeOut(idleTimeout: number): void {
    const inFlight = this.#inFlight;
    if (inFlight === undefined) return;
    // Time spent waiting for the client does not count against the upstream. The deadline restarts after that wait.
    if (inFlight.head === undefined ? inFlight.sending === 'awaiting-client' : this.#socket.isPaused())
      return;
    this.#fail(gatewayError('UPSTREAM_TIMEOUT', `It was silent for ${idleTimeout} ms`));
  }

  #fail(error: Error, unanswered = false): void {
    const inFlight = this.#inFlight;
    this.close();
    inFlight?.context.run(() => inFlight.listener.onError(error, unanswered));
  }

  #stop(): void {
    this.#inFlight = undefined;
    this.#parser.destroy();
    this.#idleDeadline.cancel();
  }
}

function isReusable(
  { request, sending }: InFlightRequest,
  { keepAlive, status, fields }: ResponseHead,
): boolean {
  if (!keepAlive || !request.keepAlive || sending !== 'done') return false;
  if (status !== 204 && status !== 304) return true;
  // Some servers do send the content that these announce, and it would pass for the next reply.
  return !fields.has('transfer-encoding') && Number(fields.get('content-length')) === 0;
}
