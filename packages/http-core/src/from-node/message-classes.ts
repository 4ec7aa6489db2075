import type { IncomingMessage, ServerResponse } from 'node:http';
import { EXPRESS_REQUEST, EXPRESS_RESPONSE } from './express-members.ts';

interface MessageClasses {
  readonly Req: typeof IncomingMessage;
  readonly Res: typeof ServerResponse<IncomingMessage>;
}

let classes: MessageClasses | undefined;

/**
 * Node's own classes, with the members that middleware expects of Express. An Express app replaces the prototypes,
 * so whatever else we change in `req` or `res` must be an own property.
 */
export function messageClasses(): MessageClasses {
  if (classes !== undefined) return classes;
  // From Node 22 on, an `import` of node:http loads Node's own `fetch` too, which sets the global dispatcher.
  const http = process.getBuiltinModule('node:http');
  class BridgedRequest extends http.IncomingMessage {}
  class BridgedResponse extends http.ServerResponse {}
  addMembers(BridgedRequest.prototype, EXPRESS_REQUEST);
  addMembers(BridgedResponse.prototype, EXPRESS_RESPONSE);
  return (classes = { Req: BridgedRequest, Res: BridgedResponse });
}

/** Middleware may assign to any of them, as a query parser does to `req.query`. */
function addMembers(prototype: object, members: object): void {
  for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(members))) {
    function set(this: object, value: unknown): void {
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    }
    Object.defineProperty(prototype, name, { ...member, ...('get' in member && { set }), enumerable: false });
  }
}
