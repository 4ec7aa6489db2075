import { inspect } from 'node:util';
import { HttpError, type HttpErrorOptions } from '@quayside/http-core';

/** What can go wrong with a request: its status, and all that a client is told by default. */
export const FAULTS = {
  INVALID_FILE_NAME: [400, 'No file can have this name'],
  NOT_A_REGULAR_FILE: [400, 'This is not a regular file'],
  FILE_FORBIDDEN: [403, 'The server may not read this file'],
  PRECONDITION_FAILED: [412, 'The file does not meet the conditions of the request'],
  RANGE_NOT_SATISFIABLE: [416, 'No range that was asked for lies within the file'],
  FILE_UNREADABLE: [500, 'The file could not be read'],
  TEMPLATE_FAILED: [500, 'The page could not be rendered'],
  TEMPLATE_NOT_FOUND: [500, 'A template that the page needs is missing'],
  FILE_CHANGED: [503, 'The file changed while it was being read'],
  TOO_MANY_OPEN_FILES: [503, 'The server has too many files open'],
  READ_TIMEOUT: [503, 'The disk did not answer in time'],
} as const;

/** What can go wrong at set-up, apart from an option. */
export const MISUSES = ['INVALID_ROOT'] as const;

type FaultCode = keyof typeof FAULTS;

export type ErrorDetail = 'none' | 'message' | 'stack';

export class FileError extends HttpError {
  declare readonly code: FaultCode;

  constructor(code: FaultCode, options?: Omit<HttpErrorOptions, 'code'>, detail?: string) {
    super(FAULTS[code][0], detail ?? FAULTS[code][1], { ...options, code });
  }

  /** The same error, telling the client as much of its cause as `level` allows. */
  disclose(level: ErrorDetail, { keepCause }: { keepCause: boolean }): FileError {
    const { code, message, headers, cause } = this;
    if (cause === undefined) return this;
    const reason = cause instanceof Error ? cause.message : inspect(cause);
    const extensions = level === 'stack' ? { stack: inspect(cause) } : undefined;
    const detail = level === 'none' ? message : `${message}: ${reason}`;
    return new FileError(code, { headers, extensions, cause: keepCause ? cause : undefined }, detail);
  }
}

/** The cause of a FILE_CHANGED where the file was deleted or replaced, and not written to. */
export class FileReplacedError extends Error {}

export function fileReplaced(path: string, how: string): FileError {
  return new FileError('FILE_CHANGED', { cause: new FileReplacedError(`${path} ${how}`) });
}

export function fileRewritten(path: string, how: string): FileError {
  return new FileError('FILE_CHANGED', { cause: new Error(`${path} ${how}`) });
}

export function isFileChanged(error: unknown): error is FileError {
  return error instanceof FileError && error.code === 'FILE_CHANGED';
}

export function misuse(code: (typeof MISUSES)[number], message: string, cause?: unknown): TypeError {
  return Object.assign(new TypeError(message, { cause }), { code });
}
