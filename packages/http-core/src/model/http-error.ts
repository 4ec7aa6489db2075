import { FAULTS, type FaultCode, misuse } from './codes.ts';
import type { FieldsInit } from './fields.ts';
import { type Reply, json } from './reply.ts';
import { reasonPhrase } from './status.ts';

const BRAND = Symbol.for('quayside.error');

export interface HttpErrorOptions {
  /** A stable name for programs to match. The default comes from the status: `NOT_FOUND`. */
  readonly code?: string | undefined;
  /** A URI for the kind of problem. The default is `about:blank`. */
  readonly type?: string | undefined;
  readonly title?: string | undefined;
  /** Further members of the problem document. */
  readonly extensions?: Readonly<Record<string, unknown>> | undefined;
  readonly headers?: FieldsInit | undefined;
  /** Never sent. With a 5xx status, it is logged. */
  readonly cause?: unknown;
}

/**
 * An error that is meant for the client, sent as an RFC 9457 problem.
 *
 * @example
 * throw new HttpError(404, 'No such invoice', { code: 'NO_INVOICE' });
 */
export class HttpError extends Error {
  override readonly name: string = 'HttpError';
  readonly status: number;
  readonly code: string;
  readonly type: string;
  readonly title: string;
  readonly extensions: Readonly<Record<string, unknown>> | undefined;
  readonly headers: FieldsInit | undefined;

  constructor(status: number, detail?: string, options: HttpErrorOptions = {}) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw misuse('INVALID_STATUS', `An HttpError needs a status from 400 to 599, not ${status}`);
    }
    const reason = reasonPhrase(status) || `Status ${status}`;
    super(detail ?? reason, options.cause === undefined ? undefined : { cause: options.cause });
    this.status = status;
    this.code = options.code ?? reason.toUpperCase().replaceAll(' ', '_');
    this.type = options.type ?? 'about:blank';
    this.title = options.title ?? reason;
    this.extensions = options.extensions;
    this.headers = options.headers;
  }

  /** The `application/problem+json` reply for this error. */
  toReply(): Reply {
    const { type, title, status, message: detail, code, extensions, headers } = this;
    const standard = { type, title, status, detail, code };
    // The standard members come first, and no extension replaces one.
    const problem = json(
      { ...standard, ...extensions, ...standard },
      { status, headers: { 'Content-Type': 'application/problem+json' } },
    );
    return headers === undefined ? problem : problem.with({ headers });
  }
}

Object.defineProperty(HttpError.prototype, BRAND, { value: true });

/** Like `instanceof HttpError`, and also true for an error from another installed copy of this package. */
export function isHttpError(value: unknown): value is HttpError {
  return typeof value === 'object' && value !== null && BRAND in value;
}

/** The error for one of the catalogued faults of a peer. */
export function fault(code: FaultCode, detail: string, options?: Omit<HttpErrorOptions, 'code'>): HttpError {
  return new HttpError(FAULTS[code], detail, { ...options, code });
}
