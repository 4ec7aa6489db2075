import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { misuse } from '../model/codes.ts';
import type { Reply } from '../model/reply.ts';
import type { HttpRequest, Next } from '../model/request.ts';
import { NodeBridge, type NodeCode } from './bridge.ts';
import { serverCode } from './server.ts';

/** The key under which a handler offers middleware that `mount()` puts around it and the later routes. */
const AROUND = Symbol.for('quayside.around');

/** Connect middleware, an Express app, or a `request` listener. */
export type NodeMiddleware<Req = IncomingMessage, Res = ServerResponse> = (
  req: Req,
  res: Res,
  next: (error?: unknown) => void,
) => unknown;

/**
 * Runs code that was written for node:http: Connect middleware, an Express app, or a server that never listens.
 * The result is both middleware and a handler. As a handler, it declines where the code calls `next()`.
 *
 * @example
 * app.use(fromNode(helmet())).mount('/old', fromNode(expressApp));
 */
export function fromNode<Req extends IncomingMessage, Res extends ServerResponse>(
  source: NodeMiddleware<Req, Res> | Server,
): (request: HttpRequest, next?: Next) => Reply | undefined | Promise<Reply | undefined> {
  const code = toCode(source as NodeMiddleware | Server);
  const run = (request: HttpRequest, next?: Next): ReturnType<Next> =>
    NodeBridge.open(request).run(code, request, next);
  return Object.assign(run, { [AROUND]: aroundMount });
}

/**
 * The `req` that all `fromNode()` code shares for this request, with whatever that code has put on it.
 *
 * @example
 * const { session } = nodeRequest<express.Request>(request);
 */
export function nodeRequest<Req extends IncomingMessage = IncomingMessage>(
  request: HttpRequest<unknown>,
): Req {
  const bridge = NodeBridge.find(request);
  if (bridge !== undefined) return bridge.req as Req;
  throw misuse('INVALID_OPTION', 'nodeRequest() needs a request that has been through fromNode()');
}

/** A handler that declines never sees the later reply, yet the session middleware of an Express app must. */
function aroundMount(request: HttpRequest, next: Next): ReturnType<Next> {
  return NodeBridge.open(request).surround(request, next);
}

function toCode(source: NodeMiddleware | Server): NodeCode {
  if (typeof source === 'function') {
    if (source.length < 4) return ({ req, res }, next) => source(req, res, next);
    throw misuse(
      'INVALID_OPTION',
      'fromNode() takes no error middleware. Keep it in its Express app, or give serve() an onError',
    );
  }
  if (typeof source?.emit === 'function' && typeof source.listen === 'function') return serverCode(source);
  throw misuse('INVALID_OPTION', 'fromNode() takes one function of (req, res, next), or a node:http server');
}
