import { HttpError, type HttpErrorOptions } from '@quayside/http-core';

/** What a gateway answers when it cannot pass a request on. docs/gateways.md describes each. */
export const GATEWAY_ERRORS = {
  AMBIGUOUS_PATH: [400, 'The application behind this gateway could take the path for another'],
  TRACE_REFUSED: [501, 'This gateway does not forward TRACE'],
  UPSTREAM_UNREACHABLE: [502, 'The application behind this gateway cannot be reached'],
  UPSTREAM_MALFORMED: [502, 'The application behind this gateway gave a reply that is not valid'],
  UPSTREAM_CLOSED: [502, 'The application behind this gateway stopped before its reply was complete'],
  TOO_MANY_PROGRAMS: [503, 'Too many programs are running'],
  UPSTREAM_TIMEOUT: [504, 'The application behind this gateway took too long'],
} as const;

export type GatewayErrorCode = keyof typeof GATEWAY_ERRORS;

/** The cause may name an address or a program, so it goes to the log and never to the client. */
export function gatewayError(
  code: GatewayErrorCode,
  cause?: unknown,
  headers?: HttpErrorOptions['headers'],
): HttpError {
  const [status, detail] = GATEWAY_ERRORS[code];
  return new HttpError(status, detail, {
    code,
    headers,
    cause: typeof cause === 'string' ? new Error(cause) : cause,
  });
}

/**
 * Ends the work for a client that has gone or given up. It has no cause, so it is not logged.
 */
export function abandoned(): HttpError {
  return new HttpError(400, 'The exchange ended before the gateway had a reply', { code: 'REQUEST_ABORTED' });
}
