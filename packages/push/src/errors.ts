import { type FieldsInit, HttpError } from '@quayside/http-core';

/** What a caller can do wrong. These are `TypeError`s, thrown at once. docs/push.md describes each. */
export const MISUSES = [
  'INVALID_DATA',
  'INVALID_TOPIC',
  'INVALID_EVENT',
  'INVALID_CLOSE',
  'INVALID_VERDICT',
  'INVALID_PRESENCE',
  'NO_HUB',
] as const;

/** What can go wrong while a hub runs. A promise rejects with these, or they are logged. */
export const FAILURES = [
  'HUB_CLOSED',
  'QUEUE_FULL',
  'SEND_TIMEOUT',
  'BACKPLANE_UNAVAILABLE',
  'BACKPLANE_FULL',
  'UNREADABLE_ENTRY',
] as const;

/** Why a WebSocket handshake is refused, and the status that says so. */
export const REFUSALS = {
  INVALID_HANDSHAKE: 400,
  FORBIDDEN_ORIGIN: 403,
  WEBSOCKET_REQUIRED: 426,
  UNSUPPORTED_WEBSOCKET_VERSION: 426,
  HUB_CLOSED: 503,
} as const;

export type Failure = Error & { code: (typeof FAILURES)[number] };

export function misuse(code: (typeof MISUSES)[number], message: string, options?: ErrorOptions): TypeError {
  return Object.assign(new TypeError(message, options), { code });
}

export function failure(code: Failure['code'], message: string, options?: ErrorOptions): Failure {
  return Object.assign(new Error(message, options), { code });
}

export function refusal(code: keyof typeof REFUSALS, detail: string, headers?: FieldsInit): HttpError {
  return new HttpError(REFUSALS[code], detail, { code, headers });
}
