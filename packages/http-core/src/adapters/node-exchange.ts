import type { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { Exchange } from '../host/exchange.ts';
import type { HostSettings } from '../host/settings.ts';
import { AsyncContext } from '../model/async-context.ts';
import type { Connection, Handler } from '../model/request.ts';
import { Http1Outlet } from './http1-outlet.ts';
import { Http2Outlet } from './http2-outlet.ts';
import { openBody } from './node-body.ts';
import { type NodeRequest, isHttp2, readHead } from './node-head.ts';

export type NodeResponse = ServerResponse | Http2ServerResponse;

/** What a host built on one of Node's servers brings to a request. */
export interface NodeHost {
  readonly connection: Connection;
  readonly settings: HostSettings;
  /** Sends 100 (Continue) when the handler first reads the body. For the `checkContinue` event. */
  readonly sendContinue?: boolean | undefined;
  /** Takes the request over when the handler declines. Without it, a miss is a 404. */
  readonly onMiss?: (() => void) | undefined;
}

/**
 * Runs a handler on one request of node:http or node:http2. It is for a host that keeps its own
 * connections and timeouts; an application wants `toNodeListener`.
 *
 * @example
 * server.on('checkContinue', (request, response) => {
 *   serveNodeRequest(app, request, response, { connection, settings, sendContinue: true });
 * });
 */
export function serveNodeRequest(
  handler: Handler,
  request: NodeRequest,
  response: NodeResponse,
  host: NodeHost,
): Exchange {
  const { connection, settings, sendContinue, onMiss } = host;
  const head = readHead(request);
  const body = openBody(request, head.fields, connection, () => {
    if (sendContinue && !response.headersSent) response.writeContinue();
  });
  const control = { send: () => exchange.send(), abort: () => exchange.abort() };
  const outlet = isHttp2(request)
    ? new Http2Outlet(response as Http2ServerResponse, control)
    : new Http1Outlet(response as ServerResponse, connection, control);
  const exchange: Exchange = new Exchange(head, body, connection, outlet, settings);

  let missed = false;
  const settle = (): void => {
    if (missed && response.writableEnded) exchange.handedOn(response.statusCode);
    else if (!outlet.complete) outlet.clientGone();
  };
  // A response that waits behind a pipelined one never hears that the socket has closed.
  const removeCloseListener = connection.onClose(settle);
  (isHttp2(request) ? request.stream : response).once('close', () => {
    removeCloseListener();
    settle();
  });

  const passOn = (): void => {
    missed = true;
    onMiss?.();
  };
  // In a context of its own, or what a handler gives to `enterWith()` would stay with the connection.
  new AsyncContext().run(() => exchange.run(handler, onMiss === undefined ? undefined : passOn));
  return exchange;
}
