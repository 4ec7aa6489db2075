import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { Connection, Handler, HttpError } from '@quayside/http-core';
import { type Exchange, fault } from '@quayside/http-core/host';
import { serveNodeRequest } from '@quayside/http-core/node';
import { Stopwatch, type Tick } from '../server/clock.ts';
import { announceRefusal, announceRequest } from '../server/events.ts';
import type { Settings } from '../server/settings.ts';
import type { Site } from '../server/site.ts';

/** One exchange on HTTP/2, under the limits and timeouts that it would have on HTTP/1.1. */
export class Stream {
  readonly #exchange: Exchange;
  readonly #response: Http2ServerResponse;
  readonly #settings: Settings;
  readonly #reading = new Stopwatch<'body' | 'goodbye'>();
  readonly #sending = new Stopwatch<true>();

  constructor(
    request: Http2ServerRequest,
    response: Http2ServerResponse,
    connection: Connection,
    site: Site,
  ) {
    const { settings } = site;
    const refusal = judge(request, settings);
    const handler: Handler = (seen) => {
      if (refusal !== undefined) return refusal.toReply();
      announceRequest(seen);
      return site.handler(seen);
    };
    this.#response = response;
    this.#settings = settings;
    const sendContinue = request.headers.expect !== undefined;
    this.#exchange = serveNodeRequest(handler, request, response, {
      connection,
      settings: settings.host,
      sendContinue,
    });
    const error = this.#exchange.refusal ?? refusal;
    if (error !== undefined) announceRefusal(connection, error);
  }

  tick(tick: Tick): void {
    const { bodyTimeout, sendTimeout, lingerTimeout } = this.#settings;
    const { body, progress, request } = this.#exchange;
    const { timeout } = request.connection;
    const { stream } = this.#response;
    const ended = stream.writableEnded;
    // The end of a reply can wait for flow control too.
    const unsent = progress.waiting > 0 || (ended && stream.state.localClose !== 1);
    const stalled = this.#sending.elapsed(unsent || undefined, progress.written - progress.waiting, tick);
    const answered = ended && !unsent;
    const wait = body?.starved || (answered && body?.reading) ? 'body' : answered ? 'goodbye' : undefined;
    const waited = this.#reading.elapsed(wait, wait === 'body' ? (body?.received ?? 0) : 0, tick);
    if (stalled >= (timeout ?? sendTimeout)) {
      stream.destroy(new Error('The client took none of the reply'));
    } else if (wait === 'goodbye' && waited >= lingerTimeout) {
      stream.destroy();
    } else if (wait === 'body' && waited >= (timeout ?? bodyTimeout)) {
      const error = fault('BODY_TIMEOUT', 'The body of the request stopped arriving');
      announceRefusal(request.connection, error, request);
      this.#exchange.refuse(error);
    }
  }

  abort(): void {
    this.#exchange.abort();
  }
}

function judge({ rawHeaders, headers }: Http2ServerRequest, settings: Settings): HttpError | undefined {
  const { maxTargetSize, maxHeaderSize, maxFields } = settings;
  const { ':path': path = '/', ':authority': authority, host } = headers;
  if (path.length > maxTargetSize) {
    return fault('TARGET_TOO_LONG', `The request target is longer than the limit of ${maxTargetSize} bytes`);
  }
  // RFC 9113 §8.3.1
  if (!/^(?:\/[!-~]*|\*)$/.test(path)) return fault('INVALID_TARGET', ':path must be a percent-encoded path');
  if (authority !== undefined && host !== undefined && host.toLowerCase() !== authority.toLowerCase()) {
    return fault('INVALID_HOST', 'Host and :authority must be the same');
  }
  let count = 0;
  let size = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] ?? '';
    if (name.startsWith(':')) continue;
    count++;
    size += name.length + (rawHeaders[index + 1]?.length ?? 0) + ': \r\n'.length;
  }
  if (count > maxFields || size > maxHeaderSize) {
    return fault(
      'FIELDS_TOO_LARGE',
      `The fields are past the limit of ${maxFields} lines or ${maxHeaderSize} bytes`,
    );
  }
  if (headers.expect !== undefined && headers.expect.toLowerCase() !== '100-continue') {
    return fault('UNKNOWN_EXPECTATION', 'The only expectation supported is 100-continue');
  }
  return undefined;
}
