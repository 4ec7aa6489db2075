import { type Handler, type Params, type Sink, allowOnly } from '@quayside/http-core';
import { AsyncContext } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { ACCEPT_RULES, type AcceptOptions, admit, hubOf } from '../hub/admission.ts';
import type { AcceptedRequest, Endpoint } from '../peer/base-peer.ts';
import type { SsePeer } from '../peer/peer.ts';
import { RETRY_RULE, streamReply } from './format.ts';
import type { Events } from '../peer/pump.ts';
import { StreamPeer } from './stream-peer.ts';

export interface SseOptions<State = unknown, Shared = unknown, P = Params> extends AcceptOptions<
  State,
  Shared,
  P
> {
  /** The head has been sent. The hub's events follow once this has settled, for the topics subscribed by then. */
  readonly open?: ((peer: SsePeer<NoInfer<State>, P>) => unknown) | undefined;
  /** The stream has ended. The code is 1006 if the client left, and otherwise the one that it was closed with. */
  readonly close?: ((peer: SsePeer<NoInfer<State>, P>, code: number, reason: string) => unknown) | undefined;
  /**
   * Runs after `open` for a `Last-Event-ID` that the hub's history does not have. It gives the events
   * after that id from your own store, or `undefined` to have the client told of a gap.
   */
  readonly replay?:
    | ((
        peer: SsePeer<NoInfer<State>, P>,
        lastEventId: string,
      ) => Events | undefined | Promise<Events | undefined>)
    | undefined;
  /** The milliseconds that clients are told to wait before they reconnect. */
  readonly retry?: number | undefined;
}

const RULES: Rules<SseOptions> = {
  ...ACCEPT_RULES,
  open: is.function,
  close: is.function,
  replay: is.function,
  retry: RETRY_RULE,
};

/**
 * A handler that answers with a stream of Server-Sent Events. On a hub, a client that reconnects is sent
 * what it missed, or else an event named `gap`.
 *
 * @example
 * app.get('/events', sse({ hub, open: (peer) => peer.subscribe('room') }));
 */
export function sse<State extends Shared, Shared = unknown, P = Params>(
  options?: SseOptions<State, Shared, P>,
): Handler<P>;
export function sse(options: SseOptions = {}): Handler {
  checkOptions('sse()', options, RULES);
  const { open, close, replay, retry } = options;
  const hub = hubOf(options);
  const onHub = options.hub !== undefined;
  const endpoint: Endpoint = { registry: hub.registry, onHub, open, close };

  function start(accepted: AcceptedRequest, sink: Sink): void {
    // `EventSource` gives up for good on a 503, but comes back after a stream that ends.
    if (hub.closed || accepted.request.connection.closing.aborted) {
      sink.end();
      return;
    }
    const peer = new StreamPeer(endpoint, accepted, sink);
    if (retry !== undefined) void peer.retry(retry);
    void peer.runCallback(() => peer.start(replay && ((id) => replay(peer, id))));
  }

  return (request) => {
    if (request.method === 'OPTIONS') return allowOnly(request.method, ['GET']);
    const context = new AsyncContext();
    return admit(request, options, (state, headers) =>
      streamReply((sink) => start({ request, state, context }, sink), headers),
    );
  };
}
