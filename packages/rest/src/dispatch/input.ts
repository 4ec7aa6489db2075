import { type MaybePromise, andThen, isThenable } from '../maybe-promise.ts';
import { text } from '../formats/built-in.ts';
import type { Format } from '../formats/format.ts';
import { multipart, urlEncoded } from '../formats/forms.ts';
import type { Members } from '../members.ts';
import { validateStrings } from '../schema/blanks.ts';
import { type Origin, convert } from '../schema/convert.ts';
import { checkValueCount } from '../schema/count.ts';
import { invalidInput } from '../schema/issues.ts';
import type { Schema, Validation } from '../schema/schema.ts';
import { openStreamedBody } from './streamed-body.ts';
import type { Operation } from '../tree/operation.ts';
import { checkedArgs } from './args.ts';
import { withBodyLimit, parseBody, unsupportedType } from './body.ts';
import { notationOf, readJsonParts } from './body-value.ts';
import type { Traversal } from './traversal.ts';

/** What a handler is given of the request, read, converted and validated. */
export interface HandlerInput {
  readonly params: Members;
  readonly query: unknown;
  readonly body: unknown;
  readonly args: Members;
}

const PARAMS: Origin = { part: 'params', notation: 'fields' };
const QUERY: Origin = { part: 'query', notation: 'fields' };

export function readInput(traversal: Traversal, operation: Operation): MaybePromise<HandlerInput> {
  const { request, preread } = traversal;
  const { formats } = traversal.tree;
  if (operation.stream !== undefined) {
    const body = openStreamedBody(
      withBodyLimit(request, operation),
      operation,
      traversal.tree,
      traversal.idleTimer(operation),
    );
    return andThen(validate(traversal, operation, undefined, undefined), (input) => ({ ...input, body }));
  }
  if (!request.hasBody && operation.body === undefined)
    return validate(traversal, operation, undefined, undefined);

  const format = preread?.operation === operation ? preread.format : formats.readerFor(request, operation);
  // With no content, a form has no fields and a text is empty, but any other format has no value.
  if (!request.hasBody && format !== urlEncoded && format !== text) {
    return validate(traversal, operation, undefined, undefined);
  }
  if (format === undefined) throw unsupportedType(request, formats.consumedBy(operation));
  if (preread !== undefined && preread.operation?.maxBodySize === operation.maxBodySize) {
    if (preread.failure !== undefined) throw preread.failure.error;
    return validateContent(traversal, operation, preread.value, format);
  }
  return parseBody(withBodyLimit(request, operation), format).then((body) =>
    validateContent(traversal, operation, body, format),
  );
}

function validateContent(
  traversal: Traversal,
  operation: Operation,
  content: unknown,
  format: Format,
): MaybePromise<HandlerInput> {
  if (format !== multipart || operation.body === undefined)
    return validate(traversal, operation, content, format);
  return readJsonParts(content, operation.body.shape).then((form) =>
    validate(traversal, operation, form, format),
  );
}

function validate(
  traversal: Traversal,
  operation: Operation,
  content: unknown,
  format: Format | undefined,
): MaybePromise<HandlerInput> {
  const { maxDepth } = traversal.request.limits;
  const notation = notationOf(format);
  const bodySchema = operation.stream === undefined ? operation.body : undefined;
  // The schema of the query also checks members of the body, where they end up in `args`.
  if (content !== undefined && (bodySchema ?? operation.query) !== undefined)
    checkValueCount(content, traversal.tree.maxValues);
  const sent = {
    query: converted(traversal.query, operation.query, QUERY, maxDepth),
    body: converted(content, bodySchema, { part: 'body', notation }, maxDepth),
  };
  // One field may have held many values, as JSON or with commas.
  if (notation !== 'typed' && bodySchema !== undefined) checkValueCount(sent.body, traversal.tree.maxValues);

  const toInput = (params: Validation, query: Validation, body: Validation): MaybePromise<HandlerInput> => {
    if (params.issues !== undefined || query.issues !== undefined || body.issues !== undefined) {
      throw invalidInput([
        ['params', params],
        ['query', query],
        ['body', body],
      ]);
    }
    const valid = { query: query.value, body: body.value };
    const all =
      operation.params === undefined
        ? traversal.params
        : { ...traversal.params, ...(params.value as Members) };
    const args = checkedArgs(operation, sent, valid, { maxDepth, notation });
    if (!(args instanceof Promise)) return { params: all, query: valid.query, body: valid.body, args };
    return args.then((settled) => ({ params: all, ...valid, args: settled }));
  };

  const params = check(
    converted(traversal.params, operation.params, PARAMS, maxDepth),
    operation.params,
    false,
  );
  const query = check(sent.query, operation.query, true);
  const body = check(sent.body, bodySchema, notation !== 'typed');
  if (!isThenable(params) && !isThenable(query) && !isThenable(body)) return toInput(params, query, body);
  return Promise.all([params, query, body]).then((validations) => toInput(...validations));
}

function converted(value: unknown, schema: Schema | undefined, origin: Origin, maxDepth: number): unknown {
  return schema === undefined ? value : convert(value, schema.shape, origin, maxDepth);
}

function check(value: unknown, schema: Schema | undefined, isStrings: boolean): MaybePromise<Validation> {
  if (schema === undefined) return { value };
  try {
    return isStrings ? validateStrings(schema, value) : schema.validate(value);
  } catch (error) {
    // Reject and do not throw: `Promise.all` must also handle the rejection of another schema that is still
    // running.
    return Promise.reject(error as Error);
  }
}
