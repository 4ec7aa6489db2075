import { hash } from 'node:crypto';
import type { HttpRequest } from '@quayside/http-core';
import { isToken } from '@quayside/http-core/fields';
import { RESUME_PROTOCOL, withResume } from '../browser/subprotocol.ts';
import { refusal } from '../errors.ts';

export type ProtocolChoice =
  | readonly string[]
  | ((offered: string[], request: HttpRequest) => string | undefined);

export interface AgreedProtocol {
  /** The app's own subprotocol. */
  readonly protocol: string | undefined;
  readonly resumes: boolean;
}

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
  return hash('sha1', `${key}${GUID}`, 'base64');
}

/** With no subprotocol in common the answer names none, and the client decides (RFC 6455 §4.2.2). */
export function chooseProtocol(
  request: HttpRequest,
  choice: ProtocolChoice | undefined,
  mayResume: boolean,
): AgreedProtocol {
  const offered = listOf(request.headers.get('sec-websocket-protocol'));
  if (!offered.every(isToken)) {
    throw refusal('INVALID_HANDSHAKE', 'Sec-WebSocket-Protocol must be a list of tokens');
  }
  // An app that agrees to whatever is offered must not promise a format that its peers are not sent.
  const own = offered.filter((name) => !name.startsWith(RESUME_PROTOCOL));
  const wanted = own.length === 0 ? [] : typeof choice === 'function' ? [choice([...own], request)] : choice;
  const protocol = wanted?.find((name) => name !== undefined && own.includes(name));
  return { protocol, resumes: mayResume && offered.includes(withResume(protocol)) };
}

function listOf(field: string | null): string[] {
  return (field ?? '')
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');
}
