import {
  type Context,
  ROOT_CONTEXT,
  type TextMapGetter,
  context,
  propagation,
  trace,
} from '@opentelemetry/api';
import type { Fields } from '@quayside/http-core';
import type { TraceFields } from '../gateway/trace-fields.ts';

const GETTER: TextMapGetter<Fields> = {
  get: (fields, name) => fields.get(name) ?? undefined,
  keys: (fields) => [...new Set(Array.from(fields, ([name]) => name))],
};

/** It does not build on the active context, or a span around the server's start would be the parent of all. */
export function callerContext(headers: Fields): Context {
  return propagation.extract(ROOT_CONTEXT, headers, GETTER);
}

/** The fields for the active span, or for the server span where no context manager keeps one active. */
export function outgoingFields(server: Context): TraceFields {
  const active = context.active();
  // The client's `tracestate` must not stay beside a `traceparent` that it does not belong to.
  const fields: TraceFields = Object.fromEntries(propagation.fields().map((name) => [name, null]));
  propagation.inject(trace.getSpan(active) === undefined ? server : active, fields);
  return fields;
}
