import type { FieldsInit } from '../model/fields.ts';
import { HttpError, isHttpError } from '../model/http-error.ts';

/** What Express reads from an error, and the package http-errors writes. */
interface StatusError {
  readonly status?: unknown;
  readonly statusCode?: unknown;
  readonly expose?: unknown;
  readonly message?: unknown;
  readonly headers?: FieldsInit;
}

/** Keeps the status of an error that has one, so that a body parser's 400 does not become a 500. */
export function adoptError(error: unknown): unknown {
  if (typeof error !== 'object' || error === null || isHttpError(error)) return error;
  const { status, statusCode, expose, message, headers } = error as StatusError;
  const found = [status, statusCode].find(isErrorStatus);
  if (found === undefined) return error;
  // An HTTP client's error has a status too, and its message and fields are an upstream's.
  if (expose !== true) return new HttpError(found, undefined, { cause: error });
  return new HttpError(found, String(message), { cause: error, headers });
}

function isErrorStatus(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 400 && value <= 599;
}

const NODE_ERRORS = {
  ERR_HTTP_HEADERS_SENT: 'The head of this reply has already been written',
  ERR_INVALID_ARG_TYPE: 'A chunk must be a string or a Uint8Array',
  ERR_STREAM_DESTROYED: 'The reply is closed',
  ERR_STREAM_WRITE_AFTER_END: 'The reply has already ended',
};

/** Middleware tells Node's errors apart by their codes. */
export function nodeError(code: keyof typeof NODE_ERRORS): Error {
  return Object.assign(new Error(NODE_ERRORS[code]), { code });
}
