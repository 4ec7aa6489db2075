import { constants } from 'node:buffer';
import type { Duplex } from 'node:stream';
import { type Handler, type Params, allowOnly, upgrade } from '@quayside/http-core';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { refusal } from '../errors.ts';
import { ACCEPT_RULES, type AcceptOptions, admit, hubOf } from '../peer/admission.ts';
import type { WebSocketPeer } from '../peer/peer.ts';
import {
  type ProtocolChoice,
  TOKEN,
  checkHandshake,
  chooseProtocol,
  deflateOffers,
  negotiateDeflate,
} from './handshake.ts';
import { ORIGINS_RULE, type Origins, originTest } from './origin.ts';
import { type SocketEndpoint, SocketPeer, type Terms } from './socket-peer.ts';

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
  origin: ORIGINS_RULE,
  protocols: is.either(
    is.function,
    is.listOf(is.rule('a token', (value) => typeof value === 'string' && TOKEN.test(value))),
  ),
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
  const { open, message, close, gap, protocols, compress } = options;
  const maxMessageSize = Math.min(options.maxMessageSize ?? 4 * 1024 * 1024, LARGEST_MESSAGE);
  const allows = originTest(options.origin);
  const hub = hubOf(options);
  const onHub = options.hub !== undefined;
  const endpoint: SocketEndpoint = { roster: hub.roster, onHub, maxMessageSize, open, message, close, gap };

  function start(socket: Duplex, terms: Terms): void {
    if (socket.destroyed) return;
    const peer = new SocketPeer(endpoint, socket, terms);
    if (hub.closed || terms.request.connection.closing.aborted) peer.stopping();
    else peer.start();
  }

  return async (request) => {
    if (request.method !== 'GET' && request.method !== 'HEAD') return allowOnly(request.method, ['GET']);
    const accept = checkHandshake(request);
    const offers = deflateOffers(request);
    const origin = request.headers.get('origin');
    if (origin !== null && !(await allows(origin, request))) {
      throw refusal('FORBIDDEN_ORIGIN', 'Pages from this origin may not connect');
    }
    if (hub.closed) throw refusal('HUB_CLOSED', 'The hub is closed');
    const protocol = chooseProtocol(request, protocols);
    return admit(request, options, (state, headers) => {
      const compression = compress ? negotiateDeflate(offers, maxMessageSize) : undefined;
      return upgrade('websocket', (socket) => start(socket, { request, state, protocol, compression }), {
        headers,
      }).with({
        headers: {
          'Sec-WebSocket-Accept': accept,
          'Sec-WebSocket-Protocol': protocol ?? null,
          'Sec-WebSocket-Extensions': compression?.field ?? null,
        },
      });
    });
  };
}
