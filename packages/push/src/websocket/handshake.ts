import { createHash } from 'node:crypto';
import type { HttpRequest } from '@quayside/http-core';
import { refusal } from '../errors.ts';
import { type Deflate, PerMessageDeflate, extension } from './ws.ts';

export type ProtocolChoice =
  | readonly string[]
  | ((offered: string[], request: HttpRequest) => string | undefined);

export interface Compression {
  readonly deflate: Deflate;
  /** The largest window that the client lets us use. */
  readonly windowBits: number;
  /** The value for Sec-WebSocket-Extensions. */
  readonly field: string;
}

export const DEFLATE = 'permessage-deflate';
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

const GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const KEY = /^[A-Za-z\d+/]{22}==$/;

/** Checks an opening handshake by RFC 6455 §4.2.1, and gives the value for Sec-WebSocket-Accept. */
export function checkHandshake({ method, upgrade, headers }: HttpRequest): string {
  if (method !== 'GET' || !listOf(upgrade).some((offer) => offer.toLowerCase() === 'websocket')) {
    throw refusal('WEBSOCKET_REQUIRED', 'This target takes only WebSocket connections', {
      Upgrade: 'websocket',
    });
  }
  const version = headers.get('sec-websocket-version');
  if (version !== '13') {
    const fields = { Upgrade: 'websocket', 'Sec-WebSocket-Version': '13' };
    const code = version === null ? 'INVALID_HANDSHAKE' : 'UNSUPPORTED_WEBSOCKET_VERSION';
    throw refusal(code, 'Sec-WebSocket-Version must be 13', fields);
  }
  const key = headers.get('sec-websocket-key') ?? '';
  if (!KEY.test(key)) throw refusal('INVALID_HANDSHAKE', 'Sec-WebSocket-Key must be 16 bytes in base64');
  return createHash('sha1').update(`${key}${GUID}`).digest('base64');
}

/** With no subprotocol in common the answer names none, and the client decides (RFC 6455 §4.2.2). */
export function chooseProtocol(request: HttpRequest, choice: ProtocolChoice | undefined): string | undefined {
  const offered = listOf(request.headers.get('sec-websocket-protocol'));
  if (offered.length === 0) return undefined;
  if (!offered.every((name) => TOKEN.test(name))) {
    throw refusal('INVALID_HANDSHAKE', 'Sec-WebSocket-Protocol must be a list of tokens');
  }
  const wanted = typeof choice === 'function' ? [choice([...offered], request)] : choice;
  return wanted?.find((name) => name !== undefined && offered.includes(name));
}

/** The client's offers of permessage-deflate. RFC 6455 §9.1 fails a handshake whose list is malformed. */
export function deflateOffers({ headers }: HttpRequest): unknown[] {
  const field = headers.get('sec-websocket-extensions');
  if (!field) return [];
  const offers = unlessMalformed(() => extension.parse(field));
  if (offers === undefined) throw refusal('INVALID_HANDSHAKE', 'Sec-WebSocket-Extensions is malformed');
  return offers[DEFLATE] ?? [];
}

/** Accepts the first offer of permessage-deflate that is valid. RFC 7692 §5 has the others declined. */
export function negotiateDeflate(offers: unknown[], maxPayload: number): Compression | undefined {
  if (offers.length === 0) return undefined;
  const deflate = new PerMessageDeflate({ isServer: true, maxPayload, serverNoContextTakeover: true });
  for (const offer of offers) {
    const agreed = unlessMalformed(() => deflate.accept([offer]));
    if (agreed === undefined) continue;
    const windowBits = Number(agreed.server_max_window_bits ?? 15);
    return { deflate, windowBits, field: extension.format({ [DEFLATE]: agreed }) };
  }
  return undefined;
}

function unlessMalformed<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function listOf(field: string | null): string[] {
  return (field ?? '')
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');
}
