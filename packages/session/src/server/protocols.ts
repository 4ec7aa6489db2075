// Chains what a listener's options ask for: a PROXY header, then TLS or the choice of h2c, then the protocol.
// All but HTTP/1.1 is loaded only where it is used.
import type { Socket } from 'node:net';
import type { ListenerContext } from '../connection/listener-context.ts';
import { HTTP1 } from '../http1/codec.ts';
import { Http1Connection } from '../http1/connection.ts';
import type { Acceptor } from '../preface/acceptors.ts';
import type { TlsOptions } from '../tls/options.ts';
import type { Transport } from '../transport/transport.ts';
import type { ListenOptions } from './address.ts';

export interface Protocols {
  readonly accept: Acceptor;
  /** Where Node must have the socket from its first byte, this takes the place of `accept`. */
  readonly acceptSocket?: (socket: Socket) => void;
  readonly reloadTls?: (tls: TlsOptions) => void;
}

export async function loadProtocols(listener: ListenerContext, options: ListenOptions): Promise<Protocols> {
  const { tls, http2 = true, proxyProtocol } = options;
  const { acceptSocket, ...inner } = await (tls === undefined
    ? cleartext(listener, options)
    : secure(listener, tls, http2));
  if (!proxyProtocol) return { ...inner, acceptSocket };
  const { behindProxyHeader } = await import('../preface/acceptors.ts');
  return { ...inner, accept: behindProxyHeader(listener, inner.accept) };
}

async function cleartext(listener: ListenerContext, { protocol, h2c }: ListenOptions): Promise<Protocols> {
  const codec = protocol === 'scgi' ? (await import('../scgi/codec.ts')).SCGI : HTTP1;
  const http1: Acceptor = (transport, unread, proxied) => {
    const connection = new Http1Connection(transport, listener, codec, proxied);
    if (unread !== undefined && unread.length > 0) connection.received(unread);
  };
  if (!h2c) return { accept: http1 };
  const { byFirstBytes } = await import('../preface/acceptors.ts');
  const { serveHttp2 } = await import('../http2/connection.ts');
  const http2: Acceptor = (transport, unread, proxied) =>
    serveHttp2(toSocket(transport, unread), listener, proxied ?? transport.addresses);
  return { accept: byFirstBytes(listener, http1, http2) };
}

async function secure(listener: ListenerContext, tls: TlsOptions, http2: boolean): Promise<Protocols> {
  const { TlsAcceptor } = await import('../tls/acceptor.ts');
  const acceptor = new TlsAcceptor(listener, tls, http2);
  return {
    accept: (transport, unread, proxied) => acceptor.accept(toSocket(transport, unread), proxied),
    acceptSocket: (socket) => acceptor.accept(socket),
    reloadTls: (next) => acceptor.load(next),
  };
}

/** Until its FIN has come, a transport gives the `net.Socket` itself, which node:tls and node:http2 need. */
function toSocket(transport: Transport, unread: Uint8Array = new Uint8Array()): Socket {
  return transport.toDuplex(unread) as Socket;
}
