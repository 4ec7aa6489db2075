import {
  type Answer,
  type FieldsInit,
  HttpError,
  type HttpRequest,
  type Params,
  type Reply,
  isReply,
} from '@quayside/http-core';
import { type Rules, is } from '@quayside/http-core/options';
import { misuse } from '../errors.ts';
import type { Hub } from './hub.ts';
import { RunningHub } from './running-hub.ts';

type Verdict = boolean | Reply | Response;
type Awaitable<Value> = Value | Promise<Value>;

/** The options that `websocket()` and `sse()` share. The callbacks run in the order given here. */
export interface AcceptOptions<State = unknown, Shared = unknown, P = Params> {
  /** The hub that peers join. Without one, they can only be sent to directly. */
  readonly hub?: Hub<Shared> | undefined;
  /** Runs before anything is sent. `true` accepts, `false` gives a 403, and a reply is sent as it is. */
  readonly authorize?: ((request: HttpRequest<P>) => Awaitable<Verdict>) | undefined;
  /** Makes `peer.state`. It may refuse by throwing an `HttpError`. */
  readonly state?: ((request: HttpRequest<P>) => Awaitable<State>) | undefined;
  /** Fields to add to the 101, or to the head of the stream. */
  readonly headers?:
    | FieldsInit
    | ((request: HttpRequest<P>, state: NoInfer<State>) => Awaitable<FieldsInit | undefined>)
    | undefined;
}

export const FIELDS_RULE = is.rule(
  'fields, as an object or a list of pairs',
  (value) => typeof value === 'object' && value !== null,
);

export const ACCEPT_RULES: Rules<AcceptOptions<unknown>> = {
  hub: is.rule('a hub from createHub()', (value) => value instanceof RunningHub),
  authorize: is.function,
  state: is.function,
  headers: is.either(FIELDS_RULE, is.function),
};

/** The user's hub, or else one of the handler's own, for its clock and its limits. */
export function hubOf({ hub }: { readonly hub?: Hub | undefined }): RunningHub {
  return hub instanceof RunningHub ? hub : new RunningHub({});
}

/** The id that a client comes back with. A reloaded page, or a WebSocket, can send it only in the query. */
export function lastEventIdOf(request: HttpRequest): string | undefined {
  const field = request.headers.get('last-event-id');
  // Clients send the field as UTF-8, and it is read as Latin-1.
  if (field) return Buffer.from(field, 'latin1').toString();
  // The id is sent back in the stream, where a line break would begin a field of the client's choosing.
  return request.query.get('lastEventId')?.replace(/[\x00-\x1f\x7f]/g, '\ufffd') || undefined;
}

/** Runs the callbacks that decide on a request, and then `accept`, unless they refuse. */
export async function admit<State>(
  request: HttpRequest,
  { authorize, state: makeState, headers }: Omit<AcceptOptions<State>, 'hub'>,
  accept: (state: State, headers: FieldsInit | undefined) => Answer,
): Promise<Answer> {
  const verdict = authorize === undefined || (await authorize(request));
  if (verdict === false) throw new HttpError(403);
  // The first use of `Response` loads all of fetch, which then keeps this request's async context.
  if (verdict !== true && (isReply(verdict) || verdict instanceof Response)) return verdict;
  // Anything else is refused, so that a forgotten `return` or a user who was not found lets nobody in.
  if (verdict !== true) throw misuse('INVALID_VERDICT', '"authorize" must return true, false or a reply');
  const state = (await makeState?.(request)) as State;
  return accept(state, typeof headers === 'function' ? await headers(request, state) : headers);
}
