import { serialize } from './call.ts';
import type { Handshake } from './socket.ts';

const UPGRADE_FIELDS = {
  Connection: 'Upgrade',
  Upgrade: 'websocket',
  'Sec-WebSocket-Version': '13',
  'Sec-WebSocket-Key': Buffer.alloc(16, 7).toString('base64'),
};

export function webSocketHandshake(url: URL, path = '/ws'): Handshake {
  return { request: serialize(url, { path }, UPGRADE_FIELDS), status: 101, until: '\r\n\r\n' };
}

/** With only the fields that RFC 6455 §4.1 requires. */
export function minimalWebSocketHandshake(url: URL): Handshake {
  const lines = Object.entries({ Host: url.host, ...UPGRADE_FIELDS }).map(
    (field) => `${field.join(': ')}\r\n`,
  );
  return { ...webSocketHandshake(url), request: `GET /ws HTTP/1.1\r\n${lines.join('')}\r\n` };
}

export function eventStreamHandshake(url: URL): Handshake {
  const request = serialize(url, { path: '/events' }, { Accept: 'text/event-stream' });
  return { request, status: 200, until: '\r\n\r\n' };
}
