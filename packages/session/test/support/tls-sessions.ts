import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';

/** Makes one request on a new connection. Gives the body, whether `options.session` was resumed, and the session. */
export async function visit(port, { path = '/', ...options } = {}) {
  const socket = connect({ port: Number(port), host: '127.0.0.1', rejectUnauthorized: false, ...options });
  let { session } = options;
  socket.on('session', (issued) => (session = issued));
  await once(socket, 'secureConnect');
  const resumed = socket.isSessionReused();
  const body = await requestOn(socket, path);
  socket.destroy();
  return { body, resumed, session };
}

/** Sends a GET in the protocol that ALPN chose, and gives the body. */
export async function requestOn(socket, path = '/') {
  if (socket.alpnProtocol !== 'h2') {
    socket.write(`GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`);
    return (await text(socket)).split('\r\n\r\n')[1];
  }
  const client = connectHttp2('https://a', { createConnection: () => socket }).on('error', () => {});
  return text(client.request({ ':path': path }));
}

export const CLIENTS = ['TLSv1.2', 'TLSv1.3'].flatMap((maxVersion) =>
  ['http/1.1', 'h2'].map((protocol) => ({ maxVersion, ALPNProtocols: [protocol] })),
);
