import type { HttpRequest } from '@quayside/http-core';
import { parseBody, unsupportedType } from './body.ts';
import { notationOf } from './body-value.ts';
import type { Tree } from './traversal.ts';
import { isThenable } from '../maybe-promise.ts';
import { ndjson } from '../formats/built-in.ts';
import type { Format } from '../formats/format.ts';
import { typeOf } from '../formats/table.ts';
import { validateStrings } from '../schema/blanks.ts';
import { type Notation, convert } from '../schema/convert.ts';
import { checkValueCount } from '../schema/count.ts';
import { invalidInput } from '../schema/issues.ts';
import type { Schema } from '../schema/schema.ts';
import type { Operation } from '../tree/operation.ts';
import type { IdleTimer } from '../streams/idle-timer.ts';
import { readRows } from '../formats/ndjson-reader.ts';

/** The body for a handler that streams. A type that it cannot take is refused before it runs. */
export function openStreamedBody(
  request: HttpRequest,
  operation: Operation,
  { formats, maxValues }: Tree,
  idleTimer: IdleTimer,
): AsyncIterable<unknown> {
  if (operation.stream === 'chunks') {
    const { consumes } = operation;
    if (request.hasBody && consumes?.includes(typeOf(request)) === false)
      throw unsupportedType(request, consumes);
    return idleTimer.watch(request.stream());
  }
  const reader = request.hasBody ? formats.readerFor(request, operation) : undefined;
  if (request.hasBody && reader === undefined) throw unsupportedType(request, formats.consumedBy(operation));
  const values =
    reader === undefined || reader === ndjson
      ? readRows(idleTimer.watch(request.stream()), request)
      : readOne(request, reader);
  if (operation.body === undefined) return values;
  return validated(values, operation.body, notationOf(reader), maxValues, request.limits.maxDepth);
}

async function* readOne(request: HttpRequest, format: Format): AsyncGenerator {
  const value = await parseBody(request, format);
  if (value !== undefined) yield value;
}

async function* validated(
  values: AsyncIterable<unknown>,
  schema: Schema,
  notation: Notation,
  maxValues: number,
  maxDepth: number,
): AsyncGenerator {
  let index = 0;
  for await (const sent of values) {
    const value = convert(sent, schema.shape, { part: 'body', notation, at: [index] }, maxDepth);
    checkValueCount(value, maxValues);
    const checking = notation === 'typed' ? schema.validate(value) : validateStrings(schema, value);
    const validation = isThenable(checking) ? await checking : checking;
    if (validation.issues !== undefined) throw invalidInput([['body', validation, [index]]]);
    index++;
    yield validation.value;
  }
}
