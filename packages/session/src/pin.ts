import type { Connection, Handler, HttpRequest } from '@quayside/http-core';

export const PIN: unique symbol = Symbol.for('quayside.pin');

/** Set in `request.state` once the pinned handler has the request, since that may be a router too. */
export const PIN_REACHED: unique symbol = Symbol.for('quayside.pin.reached');

/** Where the server keeps a connection's pin, for routers to find. */
export interface PinSlot {
  handler: Handler | undefined;
  /** Whether this connection's requests pass through a router, which runs its middleware before the pinned handler. */
  routed: boolean;
}

/** The pinned handler, unless this request has already reached it. The router that calls this must run that handler. */
export function claimPin(request: HttpRequest): Handler | undefined {
  const slot = (request.connection as Connection & { readonly [PIN]?: PinSlot })[PIN];
  if (slot === undefined || (slot.handler !== undefined && PIN_REACHED in request.state)) return undefined;
  slot.routed = true;
  return slot.handler;
}
