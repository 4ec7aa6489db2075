import { misuse } from '../errors.ts';

// RFC 6455 §7.4.1 and the registry that it set up. SSE peers report the same codes to their hooks.
export const NORMAL = 1000;
export const GOING_AWAY = 1001;
export const PROTOCOL_ERROR = 1002;
export const NO_STATUS = 1005;
export const ABNORMAL = 1006;
export const INTERNAL_ERROR = 1011;
export const TRY_AGAIN_LATER = 1013;

const LONGEST_REASON = 123;

/** Throws unless a close frame may carry these. */
export function checkClose(code: number, reason: string): void {
  const registered = code >= 1000 && code <= 1014 && (code < 1004 || code > 1006);
  if (!Number.isInteger(code) || !(registered || (code >= 3000 && code <= 4999))) {
    throw misuse('INVALID_CLOSE', `A close code is 1000-1003, 1007-1014 or 3000-4999, not ${code}`);
  }
  if (typeof reason !== 'string' || Buffer.byteLength(reason) > LONGEST_REASON) {
    throw misuse('INVALID_CLOSE', `The reason for a close is a string of at most ${LONGEST_REASON} bytes`);
  }
}
