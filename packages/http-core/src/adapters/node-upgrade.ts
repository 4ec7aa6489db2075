import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { Exchange } from '../host/exchange.ts';
import { IncomingBody } from '../host/incoming-body.ts';
import { hasToken } from '../model/fields.ts';
import { HttpError } from '../model/http-error.ts';
import type { Handler } from '../model/request.ts';
import { checkOptions } from '../options.ts';
import { trackConnections } from './node-connection.ts';
import { declaredLength, readHead } from './node-head.ts';
import { ADAPTER_RULES, type AdapterOptions, checkHandler, createListener } from './options.ts';
import { SocketOutlet } from './socket-outlet.ts';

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
    const socket = duplex as Socket;
    if (leftOver.length > 0) socket.unshift(leftOver);
    const head = readHead(request);
    const { fields, version } = head;
    const outlet = new SocketOutlet(socket, head, {
      send: () => exchange.send(),
      abort: () => exchange.abort(),
    });
    const body = readContent(socket, declaredLength(fields) ?? 0, () => {
      if (version === '1.1' && hasToken(fields.get('expect'), '100-continue')) outlet.writeContinue();
    });
    // RFC 9110 §7.8 has an offer ignored on HTTP/1.0. With content, a switch would have to wait for its end.
    const upgrade =
      version === '1.1' && body === undefined ? (fields.get('upgrade') ?? undefined) : undefined;
    const connection = connectionOf(request);
    const exchange: Exchange = new Exchange(
      { ...head, upgrade },
      body,
      connection,
      outlet,
      listener.settings,
    );

    socket.on('error', () => {});
    // As for any other request on node:http, a client that sends FIN has left.
    socket.once('end', () => {
      if (!outlet.complete) socket.destroy();
    });
    connection.onClose(() => {
      if (!outlet.complete) outlet.lost();
    });
    if (!fields.has('transfer-encoding')) exchange.run(handler);
    else
      exchange.refuse(
        new HttpError(411, 'A request that offers an upgrade must give the length of its body'),
      );
  };
}

/** node:http leaves the content of such a request unparsed, on the socket. */
function readContent(socket: Socket, length: number, invite: () => void): IncomingBody | undefined {
  if (length === 0) return undefined;
  let missing = length;
  let attached = false;
  const receive = (chunk: Buffer): void => {
    if (missing === 0) return;
    const piece = chunk.subarray(0, missing);
    missing -= piece.length;
    body.push(piece);
    if (missing === 0) body.end();
    else if (body.full) socket.pause();
  };
  const body = new IncomingBody(length, () => {
    if (!attached) {
      attached = true;
      if (body.reading) invite();
      socket.on('data', receive);
    }
    socket.resume();
  });
  return body;
}
