import { constants } from 'node:buffer';
import { type Handler, type Params, allowOnly } from '@quayside/http-core';
import { isToken } from '@quayside/http-core/fields';
import { AsyncContext, type UpgradedSocket, lightUpgrade, misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { withResume } from '../browser/subprotocol.ts';
import { refusal } from '../errors.ts';
import { ACCEPT_RULES, type AcceptOptions, admit, hubOf } from '../hub/admission.ts';
import type { WebSocketPeer } from '../peer/peer.ts';
import type { Events } from '../peer/pump.ts';
import { extensionOffers, negotiateDeflate } from './extensions.ts';
import { type ProtocolChoice, checkHandshake, chooseProtocol } from './handshake.ts';
import { ORIGINS_RULE, type Origins, originTest } from './origin.ts';
import { ResumingPeer } from './resuming-peer.ts';
import { type SocketEndpoint, SocketPeer, type AcceptedHandshake } from './socket-peer.ts';

export interface WebSocketOptions<State = unknown, Shared = unknown, P = Params> extends AcceptOptions<
  State,
  Shared,
  P
> {
  /** The 101 has been sent. Messages wait until this has settled. */
  readonly open?: ((peer: WebSocketPeer<NoInfer<State>, P>) => unknown) | undefined;
  /** Text comes as a string and binary as bytes. If it returns a promise, the next message waits for that. */
  readonly message?:
    | ((peer: WebSocketPeer<NoInfer<State>, P>, data: string | Uint8Array) => unknown)
    | undefined;
  /** The connection has ended, with the code of the side that closed first, or 1006 if neither did. */
  readonly close?:
    | ((peer: WebSocketPeer<NoInfer<State>, P>, code: number, reason: string) => unknown)
    | undefined;
  /** The backplane has lost events that the peer may have been due. By default it is closed with 1013. */
  readonly gap?: ((peer: WebSocketPeer<NoInfer<State>, P>) => unknown) | undefined;
  /** Lets a client from `@quayside/push/browser` get what it missed when it reconnects. It is off by default. */
  readonly resume?: boolean | undefined;
  /**
   * Runs after `open` for a client that resumes from an id that the hub's history does not have. It gives
   * the events after that id from your own store, or `undefined` to have the client told of a gap.
   */
  readonly replay?:
    | ((
        peer: WebSocketPeer<NoInfer<State>, P>,
        lastEventId: string,
      ) => Events | undefined | Promise<Events | undefined>)
    | undefined;
  /** The origins that may connect beside the request's own host, in the forms that `cors()` takes. */
  readonly origin?: Origins | undefined;
  /** The subprotocols to agree to, best first, or a function that picks one of those offered. */
  readonly protocols?: ProtocolChoice | undefined;
  /** Whether to agree to permessage-deflate. It is off by default. */
  readonly compress?: boolean | undefined;
  /** The largest message that a client may send, before and after it is inflated. The default is 4 MiB. */
  readonly maxMessageSize?: number | undefined;
}

/** A text message must fit in a string. */
const LARGEST_MESSAGE = constants.MAX_STRING_LENGTH;

const RULES: Rules<WebSocketOptions> = {
  ...ACCEPT_RULES,
  open: is.function,
  message: is.function,
  close: is.function,
  gap: is.function,
  resume: is.boolean,
  replay: is.function,
  origin: ORIGINS_RULE,
  protocols: is.either(is.function, is.listOf(is.rule('a token', isToken))),
  compress: is.boolean,
  maxMessageSize: is.either(is.integer(1), is.oneOf(Infinity)),
};

/**
 * A handler that accepts WebSocket connections.
 *
 * @example
 * app.get('/echo', websocket({ message: (peer, data) => peer.send(data) }));
 */
export function websocket<State extends Shared, Shared = unknown, P = Params>(
  options?: WebSocketOptions<State, Shared, P>,
): Handler<P>;
export function websocket(options: WebSocketOptions = {}): Handler {
  checkOptions('websocket()', options, RULES);
  const { open, message, close, gap, resume = false, replay, protocols, compress } = options;
  const maxMessageSize = Math.min(options.maxMessageSize ?? 4 * 1024 * 1024, LARGEST_MESSAGE);
  const allows = originTest(options.origin);
  const onHub = options.hub !== undefined;
  if (replay !== undefined && !(resume && onHub)) {
    throw misuse('INVALID_OPTION', 'websocket(): "replay" needs "resume" and "hub"');
  }
  const hub = hubOf(options);
  const endpoint: SocketEndpoint = {
    registry: hub.registry,
    onHub,
    maxMessageSize,
    open,
    message,
    close,
    gap,
    replay,
  };

  function start(socket: UpgradedSocket, handshake: AcceptedHandshake): void {
    if (socket.closed) return socket.destroy();
    const peer = new (handshake.resumes ? ResumingPeer : SocketPeer)(endpoint, socket, handshake);
    if (hub.closed || handshake.request.connection.closing.aborted) peer.shutDown();
    else peer.start();
  }

  return async (request) => {
    if (request.method !== 'GET' && request.method !== 'HEAD') return allowOnly(request.method, ['GET']);
    const context = new AsyncContext();
    const accept = checkHandshake(request);
    const offers = extensionOffers(request);
    const origin = request.headers.get('origin');
    if (origin !== null && !(await allows(origin, request))) {
      throw refusal('FORBIDDEN_ORIGIN', 'Pages from this origin may not connect');
    }
    if (hub.closed) throw refusal('HUB_CLOSED', 'The hub is closed');
    const { protocol, resumes } = chooseProtocol(request, protocols, resume);
    return admit(request, options, (state, headers) => {
      const compression = compress ? negotiateDeflate(offers) : undefined;
      return lightUpgrade(
        'websocket',
        (socket) => start(socket, { request, state, context, protocol, resumes, compression }),
        { headers },
      ).with({
        headers: {
          'Sec-WebSocket-Accept': accept,
          'Sec-WebSocket-Protocol': resumes ? withResume(protocol) : (protocol ?? null),
          'Sec-WebSocket-Extensions': compression?.field ?? null,
        },
      });
    });
  };
}
