import type { ConnectionOptions } from 'node:tls';
import { buildConnector } from 'undici';
import { keepEarlyReply } from '../early-reply.ts';
import { gatewayError } from '../errors.ts';
import { CONNECT_TIMEOUT } from '../timeouts.ts';

export interface ConnectSettings {
  readonly tls?: ConnectionOptions | undefined;
  readonly socketPath?: string | undefined;
  readonly connectTimeout?: number | undefined;
}

/** Opens the connections of one pool. */
export class Connector {
  /**
   * The error of a socket, for as long as undici is handling it. undici ends a reply that has no
   * framing at a reset, as if it were complete, and does not say that there was one.
   */
  failure: Error | undefined;
  readonly #connect: buildConnector.connector;

  constructor({ tls, socketPath, connectTimeout = CONNECT_TIMEOUT }: ConnectSettings) {
    this.#connect = buildConnector({ ...tls, socketPath, timeout: connectTimeout });
  }

  readonly connect: buildConnector.connector = (target, callback) =>
    // undici would check the certificate against the Host field, which a client may have chosen.
    this.#connect({ ...target, servername: undefined }, (error, socket) => {
      if (error !== null) return callback(connectError(error), null);
      socket.on('error', (failure) => (this.failure = failure));
      callback(null, keepEarlyReply(socket));
      socket.on('error', () => (this.failure = undefined));
    });
}

function connectError(error: Error & { code?: string }): Error {
  const isTimeout = error.code === 'UND_ERR_CONNECT_TIMEOUT';
  return gatewayError(isTimeout ? 'UPSTREAM_TIMEOUT' : 'UPSTREAM_UNREACHABLE', error);
}
