/** Every reason for which a run cannot start. docs/conformance.md lists the same codes. */
export const ERROR_CODES = [
  'INVALID_URL',
  'INVALID_ARGUMENT',
  'UNKNOWN_CHECK',
  'INVALID_BASELINE',
  'FILE_ERROR',
  'UNREACHABLE',
  'START_FAILED',
  'REMOTE_LOAD',
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

/** The suite could not run, so it says nothing about the server. */
export class ConformanceError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'ConformanceError';
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
