import type { Http2ServerRequest, Http2ServerResponse, ServerHttp2Stream } from 'node:http2';
import type { Connection, Handler } from '@quayside/http-core';
import { type Exchange, fault } from '@quayside/http-core/host';
import { serveNodeRequest } from '@quayside/http-core/node';
import { Stopwatch, type Tick } from '@quayside/http-core/timing';
import { publishRefusal, publishRequest } from '../connection/diagnostics.ts';
import type { ListenerContext } from '../connection/listener-context.ts';
import { checkHead } from './head.ts';
import { SendTimeout } from './send-timeout.ts';
import { StallTimer } from './stall-timer.ts';
import type { Traffic } from './traffic.ts';

/** A full DATA frame. A client that sends less than this within `bodyTimeout` has room for all of its uploads. */
const FRAME_SIZE = 16 * 1024;

/** One exchange on HTTP/2, under the limits and timeouts that it would have on HTTP/1.1. */
export class Http2Request {
  readonly sending: SendTimeout;
  readonly #exchange: Exchange;
  readonly #stream: ServerHttp2Stream;
  readonly #listener: ListenerContext;
  readonly #traffic: Traffic;
  readonly #reading: StallTimer;
  readonly #waiting = new Stopwatch<'handler' | 'reader' | 'close'>();
  #sent = 0;
  #received = 0;
  /** What the connection had received when this body last moved, or others last moved by a frame. */
  #receivedAtProgress = 0;

  constructor(
    request: Http2ServerRequest,
    response: Http2ServerResponse,
    connection: Connection,
    listener: ListenerContext,
    traffic: Traffic,
  ) {
    const { settings } = listener;
    const refusal = checkHead(request, settings);
    const handler: Handler = (seen) => {
      if (refusal !== undefined) return refusal.toReply();
      publishRequest(seen);
      return listener.handler(seen);
    };
    this.#stream = request.stream;
    this.#listener = listener;
    this.#traffic = traffic;
    this.#reading = new StallTimer(traffic);
    this.sending = new SendTimeout(request.stream, traffic);
    const host = { connection, settings: settings.host, sendContinue: request.headers.expect !== undefined };
    this.#exchange = listener.context.run(serveNodeRequest, handler, request, response, host);
    const error = this.#exchange.refusal ?? refusal;
    if (error !== undefined) listener.context.run(publishRefusal, connection, error);
  }

  /** Adds what has moved since the last call to the traffic of the connection. */
  count(): void {
    const { body, progress } = this.#exchange;
    const traffic = this.#traffic;
    const received = (body?.received ?? 0) + this.#stream.readableLength;
    if (received > this.#received) {
      traffic.received += received - this.#received;
      this.#received = received;
      this.#receivedAtProgress = traffic.received;
    }
    const sent = progress.written - progress.waiting;
    traffic.sent += sent - this.#sent;
    this.#sent = sent;
  }

  tick(tick: Tick): void {
    const { settings } = this.#listener;
    const { body, handling, progress, request } = this.#exchange;
    const sendTimeout = request.connection.timeout ?? settings.sendTimeout;
    const bodyTimeout = request.connection.timeout ?? settings.bodyTimeout;
    const stream = this.#stream;
    const ended = stream.writableEnded;
    // The end of a reply can wait for flow control too.
    const unsent = progress.waiting > 0 || (ended && !stream.closed && stream.state.localClose !== 1);
    const afterReply = body?.reading ? 'reader' : 'close';
    const wait = handling ? 'handler' : ended && !unsent && !body?.starved ? afterReply : undefined;
    const waited = this.#waiting.elapsed(wait, wait === 'reader' ? (body?.received ?? 0) : 0, tick);
    const silent = this.#bodyIsSilent(bodyTimeout, tick);
    if (this.sending.expired(unsent, this.#sent, sendTimeout, tick)) {
      stream.destroy(new Error('The client took none of the reply'));
    } else if (wait === 'close' && waited >= settings.lingerTimeout) {
      stream.destroy();
    } else if (wait === 'handler' && waited >= settings.handlerTimeout) {
      this.#exchange.timeOut();
    } else if (silent || (wait === 'reader' && waited >= bodyTimeout)) {
      const error = fault('BODY_TIMEOUT', 'The body of the request stopped arriving');
      this.#listener.context.run(publishRefusal, request.connection, error, request);
      this.#exchange.refuse(error);
    }
  }

  abort(): void {
    this.#exchange.abort();
  }

  /** A client may send its uploads one after another, so a body is not silent while others arrive in bulk. */
  #bodyIsSilent(timeout: number, tick: Tick): boolean {
    const { received, sent } = this.#traffic;
    if (received - this.#receivedAtProgress >= FRAME_SIZE) this.#receivedAtProgress = received;
    const expired = this.#reading.expired(
      this.#exchange.body?.starved ?? false,
      this.#receivedAtProgress,
      timeout,
      tick,
    );
    // Until we have sent content, there is no queue in which our WINDOW_UPDATE could wait.
    return expired || (sent === 0 && this.#reading.elapsed >= timeout);
  }
}
