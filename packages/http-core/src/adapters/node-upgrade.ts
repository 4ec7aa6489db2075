import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { Exchange } from '../host/exchange.ts';
import type { ExchangeHead } from '../host/request-context.ts';
import { AsyncContext } from '../model/async-context.ts';
import { hasToken } from '../model/fields.ts';
import type { HttpError } from '../model/http-error.ts';
import type { Handler } from '../model/request.ts';
import { checkOptions } from '../options.ts';
import { checkChunked } from '../wire/framing.ts';
import { trackConnections } from './node-connection.ts';
import { readHead } from './node-head.ts';
import { ADAPTER_RULES, type AdapterOptions, checkHandler, createListener } from './options.ts';
import { SocketOutlet } from './socket-outlet.ts';
import { openUpgradeBody } from './upgrade-body.ts';

export type NodeUpgradeListener = (request: IncomingMessage, socket: Duplex, leftOver: Buffer) => void;

/**
 * Runs a handler on the `upgrade` event of node:http, which gets every request that offers one. A
 * reply other than a 101 is sent too, and closes the connection.
 *
 * @example
 * createServer(toNodeListener(app)).on('upgrade', toNodeUpgradeListener(app));
 */
export function toNodeUpgradeListener(handler: Handler, options: AdapterOptions = {}): NodeUpgradeListener {
  checkHandler('toNodeUpgradeListener()', handler);
  checkOptions('toNodeUpgradeListener()', options, ADAPTER_RULES);
  const listener = createListener('node', options);
  const connectionOf = trackConnections(listener);

  return (request, duplex, leftOver) => {
    // While a body is still arriving, Node 26 gives a stand-in for the socket as `duplex`.
    const { socket } = request;
    if (leftOver.length > 0) duplex.unshift(leftOver);
    const head = readHead(request);
    const { fields, version } = head;
    const outlet = new SocketOutlet(request, head, {
      send: () => exchange.send(),
      abort: () => exchange.abort(),
    });
    const connection = connectionOf(request);
    const body = openUpgradeBody(request, duplex, fields, connection, () => {
      if (version === '1.1' && hasToken(fields.get('expect'), '100-continue')) outlet.writeContinue();
    });
    // RFC 9110 §7.8 has an offer ignored on HTTP/1.0. With content, a switch would have to wait for its end.
    const upgrade =
      version === '1.1' && body === undefined ? (fields.get('upgrade') ?? undefined) : undefined;
    const exchange: Exchange = new Exchange(
      { ...head, upgrade },
      body,
      connection,
      outlet,
      listener.settings,
    );

    duplex.on('error', () => {});
    // As for any other request on node:http, a client that sends FIN has left.
    socket.once('end', () => {
      if (!outlet.complete) socket.destroy();
    });
    connection.onClose(() => {
      if (!outlet.complete) outlet.clientGone();
    });
    const refusal = codingFault(head);
    if (refusal === undefined) new AsyncContext().run(() => exchange.run(handler));
    else exchange.refuse(refusal);
    if (body === undefined) outlet.watchForFin();
  };
}

/** What is wrong with Transfer-Encoding, if anything. Before Node 26, node:http does not judge it here. */
function codingFault({ fields, version }: ExchangeHead): HttpError | undefined {
  const codings = fields.get('transfer-encoding');
  try {
    if (codings !== null)
      checkChunked(codings, version === '1.1' ? '1.1' : '1.0', fields.get('content-length'));
    return undefined;
  } catch (error) {
    return error as HttpError;
  }
}
