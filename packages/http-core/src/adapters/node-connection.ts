import { HostConnection } from '../host/connection.ts';
import { type NodeRequest, isHttp2 } from './node-head.ts';
import type { AdapterListener } from './options.ts';

/** Reads the local address at once: on HTTP/2, `request.socket` is a view that ends with its stream. */
class NodeConnection extends HostConnection {
  readonly #localAddress = super.localAddress;
  readonly #localPort = super.localPort;

  override get localAddress(): string | undefined {
    return this.#localAddress;
  }

  override get localPort(): number | undefined {
    return this.#localPort;
  }
}

/** Gives one `request.connection` for each socket, or HTTP/2 session, that comes through a listener. */
export function trackConnections(listener: AdapterListener): (request: NodeRequest) => HostConnection {
  const connections = new WeakMap<object, HostConnection>();
  return (request) => {
    const socketOrSession = isHttp2(request) ? (request.stream.session ?? request.stream) : request.socket;
    const known = connections.get(socketOrSession);
    if (known !== undefined) return known;
    const connection = new NodeConnection(request.socket, listener);
    connections.set(socketOrSession, connection);
    if (socketOrSession.destroyed) connection.closed();
    else socketOrSession.once('close', () => connection.closed());
    return connection;
  };
}
