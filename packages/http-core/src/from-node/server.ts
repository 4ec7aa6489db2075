import { type EventEmitter, setMaxListeners } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { HttpError } from '../model/http-error.ts';
import type { HttpRequest } from '../model/request.ts';
import type { NodeCode } from './bridge.ts';
import { isSocketIoUpgradeListener, lookBehindSocketIo, takenBySocketIo } from './socket-io.ts';

type Decline = (error?: unknown) => void;
/** An Express or Connect app, which passes each call on to its `handle`. */
type App = Function & { handle?: (req: IncomingMessage, res: ServerResponse, next?: Decline) => unknown };

const EMPTY = Buffer.alloc(0);
const declines = new WeakMap<IncomingMessage, Decline>();

/** Emits each request on a server, as its parser would. */
export function serverCode(server: Server): NodeCode {
  if (server.listenerCount('request') === 0) declineByDefault(server);
  let attachment = lookBehindSocketIo(server);
  if (attachment === undefined) warnOfHiddenListeners();
  attachment?.listeners.forEach(supplyNext);
  let listenersChanged = false;
  server.on('newListener', (event, listener: App) => {
    if (event !== 'request') return;
    listenersChanged = true;
    supplyNext(listener);
  });

  return (bridge, next, request) => {
    const { req, res } = bridge;
    if (request.upgrade !== null && server.listenerCount('upgrade') > 0) {
      const socket = bridge.socketForUpgrade(next);
      server.emit('upgrade', req, socket, EMPTY);
      if (takenBySocketIo(req)) whenClosing(request, socket, () => socket.end(() => socket.destroy()));
      // Socket.IO would leave it to other listeners for a second, or for ever.
      else if (server.listeners('upgrade').every(isSocketIoUpgradeListener)) socket.destroy();
      return;
    }
    // A listener that was added since may answer where there was only Socket.IO.
    if (listenersChanged && attachment?.listeners.length === 0) attachment = lookBehindSocketIo(server);
    listenersChanged = false;
    declines.set(req, next);
    // An Express app that is the listener takes the third argument for its `next`.
    if (!server.emit('request', req, res, next)) return next();
    if (res.headersSent) return;
    if (!takenBySocketIo(req, attachment?.scriptPaths)) {
      if (attachment?.listeners.length === 0) next();
    } else if (request.method === 'GET') {
      whenClosing(request, res, () => {
        if (!res.headersSent) res.destroy(new HttpError(503, 'The server is stopping'));
      });
    }
  };
}

/** A long poll or a WebSocket of Socket.IO's would hold up a stopping host. Its client connects again by itself. */
function whenClosing({ connection: { closing } }: HttpRequest, stream: EventEmitter, end: () => void): void {
  if (closing.aborted) return end();
  setMaxListeners(0, closing);
  closing.addEventListener('abort', end);
  stream.once('close', () => closing.removeEventListener('abort', end));
}

function decline(req: IncomingMessage): void {
  declines.get(req)?.();
}

/** Leaves a listener for a library that attaches later, and hands on the requests that are not its own. */
function declineByDefault(server: Server): void {
  server.on('request', decline).on('newListener', (event) => {
    if (event === 'request') server.off('request', decline);
  });
}

/** Called with no `next`, as it is from behind Socket.IO, an app would answer a miss or an error by itself. */
function supplyNext(app: App): void {
  if (typeof app.handle !== 'function') return;
  const handle = app.handle.bind(app);
  app.handle = (req, res, next) => handle(req, res, next ?? declines.get(req));
}

function warnOfHiddenListeners(): void {
  process.emitWarning(
    'fromNode() cannot tell whether this server answers the requests that Socket.IO does not take, so they may hang. ' +
      'Call fromNode(server) before you attach Socket.IO',
    { code: 'QUAYSIDE_NODE_SERVER' },
  );
}
