import { type Eventually, after, isPending } from '../eventually.ts';
import { text } from '../formats/built-in.ts';
import type { Format } from '../formats/format.ts';
import { urlEncoded } from '../formats/forms.ts';
import type { Members } from '../members.ts';
import { convert } from '../schema/convert.ts';
import { checkCount } from '../schema/count.ts';
import { invalidInput } from '../schema/issues.ts';
import type { Schema, Verdict } from '../schema/schema.ts';
import { openInflow } from '../streams/inflow.ts';
import type { Operation } from '../tree/operation.ts';
import { checkedArgs } from './args.ts';
import { limited, readContent, unsupportedType } from './content.ts';
import type { Visit } from './visit.ts';

/** What a handler is given of the request, read, converted and validated. */
export interface Input {
  readonly params: Members;
  readonly query: unknown;
  readonly body: unknown;
  readonly args: Members;
}

export function readInput(visit: Visit, operation: Operation): Eventually<Input> {
  const { request, early } = visit;
  const { formats } = visit.tree;
  if (operation.stream !== undefined) {
    const body = openInflow(limited(request, operation), operation, visit.tree, visit.clock(operation));
    return after(validate(visit, operation, undefined, undefined), (input) => ({ ...input, body }));
  }
  if (!request.hasBody && operation.body === undefined)
    return validate(visit, operation, undefined, undefined);

  const format = formats.readerFor(request, operation);
  // With no content, a form has no fields and a text is empty, but any other format has no value.
  if (!request.hasBody && format !== urlEncoded && format !== text) {
    return validate(visit, operation, undefined, undefined);
  }
  if (format === undefined) throw unsupportedType(request, formats.consumedBy(operation));
  if (early !== undefined && early.maxBodySize === operation.maxBodySize) {
    if (early.failure !== undefined) throw early.failure.error;
    return validate(visit, operation, early.value, format);
  }
  return readContent(limited(request, operation), format).then((body) =>
    validate(visit, operation, body, format),
  );
}

function validate(
  visit: Visit,
  operation: Operation,
  content: unknown,
  format: Format | undefined,
): Eventually<Input> {
  const { maxDepth } = visit.request.limits;
  const stringsOnly = format?.stringsOnly === true;
  const bodySchema = operation.stream === undefined ? operation.body : undefined;
  // The schema of the query also checks members of the body, where they end up in `args`.
  if (content !== undefined && (bodySchema ?? operation.query) !== undefined)
    checkCount(content, visit.tree.maxValues);
  const sent = {
    query: converted(visit.query, operation.query, maxDepth),
    body: stringsOnly ? converted(content, bodySchema, maxDepth) : content,
  };

  const conclude = (params: Verdict, query: Verdict, body: Verdict): Eventually<Input> => {
    if (params.issues !== undefined || query.issues !== undefined || body.issues !== undefined) {
      throw invalidInput([
        ['params', params],
        ['query', query],
        ['body', body],
      ]);
    }
    const valid = { query: query.value, body: body.value };
    const all =
      operation.params === undefined ? visit.params : { ...visit.params, ...(params.value as Members) };
    const args = checkedArgs(operation, sent, valid, { maxDepth, stringsOnly });
    if (!(args instanceof Promise)) return { params: all, query: valid.query, body: valid.body, args };
    return args.then((settled) => ({ params: all, ...valid, args: settled }));
  };

  const params = check(converted(visit.params, operation.params, maxDepth), operation.params);
  const query = check(sent.query, operation.query);
  const body = check(sent.body, bodySchema);
  if (!isPending(params) && !isPending(query) && !isPending(body)) return conclude(params, query, body);
  return Promise.all([params, query, body]).then((verdicts) => conclude(...verdicts));
}

function converted(value: unknown, schema: Schema | undefined, maxDepth: number): unknown {
  return schema === undefined ? value : convert(value, schema.shape, maxDepth);
}

function check(value: unknown, schema: Schema | undefined): Eventually<Verdict> {
  if (schema === undefined) return { value };
  try {
    return schema.validate(value);
  } catch (error) {
    // Another schema may be under way, and its rejection must not go unheard.
    return Promise.reject(error as Error);
  }
}
