/** What a peer can do wrong, and the status that answers it. docs/errors.md describes each. */
export const FAULTS = {
  MALFORMED_MESSAGE: 400,
  INCOMPLETE_MESSAGE: 400,
  INVALID_TARGET: 400,
  INVALID_HOST: 400,
  INVALID_FRAMING: 400,
  INVALID_TEXT: 400,
  INVALID_JSON: 400,
  INVALID_FORM: 400,
  INVALID_CODING: 400,
  NESTING_TOO_DEEP: 400,
  REQUEST_ABORTED: 400,
  CROSS_SITE_REQUEST: 403,
  HEADERS_TIMEOUT: 408,
  BODY_TIMEOUT: 408,
  BODY_TOO_LARGE: 413,
  JSON_TOO_DENSE: 413,
  TOO_MANY_FORM_FIELDS: 413,
  CHUNK_EXTENSIONS_TOO_LARGE: 413,
  TARGET_TOO_LONG: 414,
  UNSUPPORTED_CHARSET: 415,
  UNSUPPORTED_CODING: 415,
  UNSUPPORTED_FORM_TYPE: 415,
  UNKNOWN_EXPECTATION: 417,
  MISDIRECTED_REQUEST: 421,
  FIELDS_TOO_LARGE: 431,
  UNKNOWN_METHOD: 501,
  UNKNOWN_TRANSFER_CODING: 501,
  HANDLER_TIMEOUT: 503,
  UNSUPPORTED_VERSION: 505,
} as const;

export type FaultCode = keyof typeof FAULTS;

/** What a caller can do wrong. These are `TypeError`s, which a client sees only as a 500. */
export const MISUSES = [
  'INVALID_OPTION',
  'INVALID_FIELD',
  'INVALID_STATUS',
  'INVALID_BODY',
  'INVALID_ANSWER',
  'LENGTH_MISMATCH',
  'BODY_CONSUMED',
  'UNSUPPORTED_BY_HOST',
] as const;

export type MisuseCode = (typeof MISUSES)[number];

export function misuse(code: MisuseCode, message: string): TypeError & { code: MisuseCode } {
  return Object.assign(new TypeError(message), { code });
}
