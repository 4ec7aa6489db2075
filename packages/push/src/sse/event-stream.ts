import type { FieldsInit, HttpRequest, Reply } from '@quayside/http-core';
import { type Rules, checkOptions } from '@quayside/http-core/options';
import { misuse } from '../errors.ts';
import { FIELDS_RULE, hubOf } from '../peer/admission.ts';
import { RETRY_RULE, streamReply } from './format.ts';
import { type Events, isEvents, openEvents, pump } from './pump.ts';
import { type StreamEndpoint, StreamPeer } from './stream-peer.ts';

export interface EventStreamOptions {
  /** Fields to add to the head. */
  readonly headers?: FieldsInit | undefined;
  /** The milliseconds that the client is told to wait before it reconnects. */
  readonly retry?: number | undefined;
}

const RULES: Rules<EventStreamOptions> = { headers: FIELDS_RULE, retry: RETRY_RULE };

class ReplyPeer extends StreamPeer {
  // Only a GET is made again by its client. Any other is left to finish, as an ordinary reply is.
  override stopping(): void {
    if (this.request.method === 'GET') super.stopping();
  }
}

/** All such replies share one clock for their heartbeats. */
let endpoint: StreamEndpoint | undefined;

function sharedEndpoint(): StreamEndpoint {
  const { roster, history } = hubOf({});
  return { roster, history, onHub: false };
}

/**
 * A reply that sends an iterable as Server-Sent Events, and ends when that does. The iterable is read no
 * faster than the client takes it, and is cancelled when the client leaves.
 *
 * @example
 * app.post('/complete', async (request) => eventStream(request, tokensFor(await request.text())));
 */
export function eventStream(request: HttpRequest, events: Events, options: EventStreamOptions = {}): Reply {
  checkOptions('eventStream()', options, RULES);
  if (!isEvents(events))
    throw misuse('INVALID_EVENT', 'eventStream() takes the request, then an iterable of events');
  let opened = false;
  // The reply to a HEAD, or one that middleware replaces, is never opened.
  request.onDone(() => opened || openEvents(events).cancel());
  return streamReply((sink) => {
    opened = true;
    const peer = new ReplyPeer((endpoint ??= sharedEndpoint()), request, undefined, sink);
    if (options.retry !== undefined) void peer.retry(options.retry);
    if (request.connection.closing.aborted) peer.stopping();
    void peer.attempt(() => pump(peer, events).then(() => peer.close()));
  }, options.headers);
}
