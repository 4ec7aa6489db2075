import type { FieldsInit, HttpRequest, Reply } from '@quayside/http-core';
import { AsyncContext } from '@quayside/http-core/host';
import { type Rules, checkOptions } from '@quayside/http-core/options';
import { misuse } from '../errors.ts';
import { FIELDS_RULE, hubOf } from '../hub/admission.ts';
import { RETRY_RULE, streamReply } from './format.ts';
import { type Events, isEvents, openEvents, pump } from '../peer/pump.ts';
import type { Endpoint } from '../peer/base-peer.ts';
import { sharedContext } from '../peer/shared-context.ts';
import { StreamPeer } from './stream-peer.ts';

export interface EventStreamOptions {
  /** Fields to add to the head. */
  readonly headers?: FieldsInit | undefined;
  /** The milliseconds that the client is told to wait before it reconnects. */
  readonly retry?: number | undefined;
}

const RULES: Rules<EventStreamOptions> = { headers: FIELDS_RULE, retry: RETRY_RULE };

class ReplyPeer extends StreamPeer {
  // Only a GET is made again by its client. Any other is left to finish, as an ordinary reply is.
  override shutDown(): void {
    if (this.request.method === 'GET') super.shutDown();
  }
}

/** All such replies share one clock for their heartbeats. */
let endpoint: Endpoint | undefined;

const sharedEndpoint = (): Endpoint => ({
  registry: sharedContext.run(() => hubOf({})).registry,
  onHub: false,
});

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
  const context = new AsyncContext();
  let opened = false;
  // The reply to a HEAD, or one that middleware replaces, is never opened.
  request.onDone(() => opened || openEvents(events).cancel());
  return streamReply(
    (sink) => {
      opened = true;
      const peer = new ReplyPeer(
        (endpoint ??= sharedEndpoint()),
        { request, state: undefined, context },
        sink,
      );
      if (options.retry !== undefined) void peer.retry(options.retry);
      if (request.connection.closing.aborted) peer.shutDown();
      return new Promise((resolve, reject) => {
        let began = false;
        const sent = context.run(() => pump(peer, events, () => (began = true)));
        void peer.runCallback(() =>
          sent
            .then(
              () => peer.close(),
              // Before the first event the host is given the error, as it may still be able to answer with its status.
              (error: unknown) => (began ? Promise.reject(error) : reject(error)),
            )
            .finally(resolve),
        );
      });
    },
    options.headers,
    true,
  );
}
