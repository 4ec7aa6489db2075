/** Each code, and whether another attempt may succeed. docs/sse-client.md describes them. */
export const ERRORS = {
  INVALID_URL: 'final',
  INVALID_OPTION: 'final',
  INVALID_FIELD: 'final',
  INVALID_REQUEST: 'final',
  INVALID_LISTENER: 'final',
  ALREADY_CONNECTED: 'final',
  ALREADY_ITERATING: 'final',
  DISCONNECTED: 'final',
  HEADERS_FAILED: 'transient',
  CONNECT_FAILED: 'transient',
  CONNECT_TIMEOUT: 'transient',
  CONNECTION_LOST: 'transient',
  IDLE_TIMEOUT: 'transient',
  INVALID_REDIRECT: 'final',
  TOO_MANY_REDIRECTS: 'final',
  UNEXPECTED_STATUS: 'final',
  UNEXPECTED_CONTENT_TYPE: 'final',
  INVALID_CODING: 'final',
  EVENT_TOO_LARGE: 'final',
  RETRIES_EXHAUSTED: 'final',
} as const;

export const WARNINGS = ['SLOW_OPERATION', 'LOW_THROUGHPUT', 'INVALID_JSON', 'INCOMPLETE_EVENT'] as const;

export type EventClientErrorCode = keyof typeof ERRORS;

/** Something worth knowing that does not stop the stream. */
export interface Warning {
  readonly code: (typeof WARNINGS)[number];
  readonly message: string;
}

interface Refusal {
  status: number;
  headers: Headers;
  body?: string;
}

/**
 * Why a stream could not be opened or read. Its message holds no credentials and no query.
 *
 * @example
 * if (error instanceof EventClientError && error.status === 401) await signIn();
 */
export class EventClientError extends Error {
  readonly code: EventClientErrorCode;
  /** The status of the reply at fault, if there was one. */
  declare readonly status?: number;
  /** The fields of that reply. Not enumerable, so loggers leave it out. */
  declare readonly headers?: Headers;
  /** The start of its body, with `UNEXPECTED_STATUS`. Not enumerable either. */
  declare readonly body?: string;

  constructor(code: EventClientErrorCode, message: string, options: ErrorOptions & { reply?: Refusal } = {}) {
    super(message, options);
    this.name = 'EventClientError';
    this.code = code;
    if (!options.reply) return;
    const { status, headers, body } = options.reply;
    this.status = status;
    Object.defineProperties(this, { headers: { value: headers }, body: { value: body } });
  }
}

export function codeOf(error: unknown): string {
  return String(Reflect.get(Object(error), 'code') ?? '');
}

/** A host with several addresses fails with a code and no message. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message.trim() || codeOf(error) : String(error);
}
