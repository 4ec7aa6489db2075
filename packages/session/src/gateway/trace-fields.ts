import type { HttpRequest } from '@quayside/http-core';

/** The fields that carry a trace to the next server. `null` removes one that the client sent. */
export type TraceFields = Record<string, string | null>;

/** Where `telemetry()` leaves a function in `request.state`, so that gateways need not load OpenTelemetry. */
export const TRACE_FIELDS: unique symbol = Symbol.for('quayside.trace-fields');

/** `undefined` when the request is not traced. The client's fields then pass as they came. */
export function traceFields(request: HttpRequest): TraceFields | undefined {
  return (request.state[TRACE_FIELDS] as (() => TraceFields) | undefined)?.();
}
