import { Buffer } from 'node:buffer';
import { type Addresses, logSafely } from '@quayside/http-core/host';
import type { ListenerContext } from '../connection/listener-context.ts';
import type { Transport } from '../transport/transport.ts';
import { beginsLike, parseProxyHeader } from './proxy-header.ts';
import { PrefaceReader } from './reader.ts';

/** Takes over a new connection. `unread` has already been read from it, and `proxied` came in a PROXY header. */
export type Acceptor = (transport: Transport, unread?: Buffer, proxied?: Addresses) => void;

/** The first line of the HTTP/2 preface (RFC 9113 §3.4). No HTTP/1.1 request begins so. */
const HTTP2_LINE = Buffer.from('PRI * HTTP/2.0\r\n');

/** Requires a PROXY header. A connection without one is closed with no reply, as that protocol demands. */
export function behindProxyHeader(listener: ListenerContext, next: Acceptor): Acceptor {
  const { maxHeaderSize, headersTimeout } = listener.settings;
  let warned = false;
  const refused = (err: unknown): void => {
    // The first is likely a balancer that is not set up. Any client could fill the log with more.
    const level = warned ? 'debug' : 'warn';
    warned = true;
    logSafely(
      listener.logger,
      level,
      { err, listener: listener.id },
      'A connection had no valid PROXY header',
    );
  };
  return (transport) => {
    const read = (bytes: Buffer): boolean => {
      const header = parseProxyHeader(bytes, maxHeaderSize);
      if (header !== undefined) next(transport, bytes.subarray(header.size), header.addresses);
      return header !== undefined;
    };
    new PrefaceReader(transport, listener, { read, refused, idleTimeout: headersTimeout });
  };
}

/** Tells HTTP/2 by prior knowledge from HTTP/1.1, by the first bytes. */
export function byFirstBytes(listener: ListenerContext, http1: Acceptor, http2: Acceptor): Acceptor {
  const refused = (err: unknown): void =>
    logSafely(
      listener.logger,
      'debug',
      { err, listener: listener.id },
      'A connection ended in its first line',
    );
  return (transport, unread, proxied) => {
    const read = (bytes: Buffer): boolean => {
      const isHttp2 = beginsLike(bytes, HTTP2_LINE);
      if (isHttp2 && bytes.length < HTTP2_LINE.length) return false;
      (isHttp2 ? http2 : http1)(transport, bytes, proxied);
      return true;
    };
    const reader = new PrefaceReader(transport, listener, {
      read,
      refused,
      idleTimeout: listener.settings.keepAliveTimeout,
    });
    if (unread !== undefined && unread.length > 0) reader.received(unread);
  };
}
