import type { ReplyInit } from '@quayside/http-core';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';

const BRAND = Symbol.for('quayside.rest.result');

/** A handler's value, with the status, fields or trailers to send it with. */
export interface Result<Value> {
  readonly value: Value;
  readonly init: ReplyInit;
  readonly [BRAND]: true;
}

const RULES: Rules<ReplyInit> = {
  status: is.integer(200, 599),
  headers: is.either(is.object, is.rule('a list of pairs', Array.isArray)),
  trailers: is.either(is.object, is.rule('a list of pairs', Array.isArray), is.function),
};

/**
 * Adds a status, fields or trailers to what a handler returns. Unlike the body of a reply, the
 * value is still checked against `returns` and sent in the format that the client accepts.
 *
 * @example
 * invoices.post(({ request, body }) => {
 *   const invoice = store.add(body);
 *   return result(invoice, { status: 201, headers: { Location: `${request.originalPath}/${invoice.id}` } });
 * });
 */
export function result<Value>(value: Value, init: ReplyInit): Result<Value> {
  checkOptions('result()', init, RULES);
  return { value, init, [BRAND]: true };
}

export function isResult(value: unknown): value is Result<unknown> {
  return typeof value === 'object' && value !== null && BRAND in value;
}
