import { HttpError, type HttpErrorOptions } from '@quayside/http-core';

/** What a client can do wrong, and the status that answers it. docs/rest.md describes each. */
export const FAULTS = {
  AMBIGUOUS_ACTION: 400,
  INVALID_CONTENT: 400,
  INVALID_XML: 400,
  INVALID_YAML: 400,
  NESTING_TOO_DEEP: 400,
  TOO_MANY_ALIASES: 400,
  NO_SUCH_ACTION: 404,
  NO_SUCH_RESOURCE: 404,
  NOT_ACCEPTABLE: 406,
  STREAM_IDLE: 408,
  CONNECTION_PINNED: 409,
  PRECONDITION_FAILED: 412,
  VALUE_TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  VALIDATION_FAILED: 422,
} as const;

export type FaultCode = keyof typeof FAULTS;

/** What a program can do wrong. These are `TypeError`s, which a client sees only as a 500. */
export const MISUSES = [
  'INVALID_DECLARATION',
  'DUPLICATE_DECLARATION',
  'INVALID_VERDICT',
  'INVALID_CHOICE',
  'INVALID_RESULT',
  'INVALID_CALL',
] as const;

export type MisuseCode = (typeof MISUSES)[number];

export function fault(code: FaultCode, detail: string, options?: Omit<HttpErrorOptions, 'code'>): HttpError {
  return new HttpError(FAULTS[code], detail, { ...options, code });
}

/** Where in a body an error lies. Both count from 1. */
export interface TextPosition {
  readonly line: number;
  readonly column: number;
}

export function faultAt(code: FaultCode, reason: string, { line, column }: TextPosition): HttpError {
  return fault(code, `${reason} (line ${line}, column ${column})`, { extensions: { line, column } });
}

export function misuse(code: MisuseCode, message: string): TypeError & { code: MisuseCode } {
  return Object.assign(new TypeError(message), { code });
}
