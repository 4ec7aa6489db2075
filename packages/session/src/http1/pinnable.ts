import type { Handler } from '@quayside/http-core';
import { PIN, PIN_REACHED, type PinSlot } from '../pin.ts';
import { ServerConnection } from '../connection/server-connection.ts';

/** A connection whose requests come one after another, and so can be pinned. */
export class PinnableConnection extends ServerConnection {
  readonly [PIN]: PinSlot = { handler: undefined, routed: false };

  override pin(handler: Handler): () => void {
    const slot = this[PIN];
    // A wrapper for each call keeps an old release from undoing a newer pin of the same handler.
    const pinned: Handler = (request) => {
      request.state[PIN_REACHED] = true;
      return handler(request);
    };
    slot.handler = pinned;
    return () => {
      if (slot.handler === pinned) slot.handler = undefined;
    };
  }

  get pinned(): boolean {
    return this[PIN].handler !== undefined;
  }

  /** Who gets the next request. A router finds the pin by itself, after its middleware. */
  handlerInPlaceOf(usual: Handler): Handler {
    const { handler, routed } = this[PIN];
    return handler === undefined || routed ? usual : handler;
  }
}
