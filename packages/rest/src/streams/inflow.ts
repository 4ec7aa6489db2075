import type { HttpRequest } from '@quayside/http-core';
import { readContent, unsupportedType } from '../dispatch/content.ts';
import type { Tree } from '../dispatch/visit.ts';
import { isPending } from '../eventually.ts';
import { ndjson } from '../formats/built-in.ts';
import type { Format } from '../formats/format.ts';
import { typeOf } from '../formats/table.ts';
import { convert } from '../schema/convert.ts';
import { checkCount } from '../schema/count.ts';
import { invalidInput } from '../schema/issues.ts';
import type { Schema } from '../schema/schema.ts';
import type { Operation } from '../tree/operation.ts';
import type { IdleClock } from './idle-clock.ts';
import { readRows } from './rows.ts';

/** The body for a handler that streams. A type that it cannot take is refused before it runs. */
export function openInflow(
  request: HttpRequest,
  operation: Operation,
  { formats, maxValues }: Tree,
  clock: IdleClock,
): AsyncIterable<unknown> {
  if (operation.stream === 'chunks') {
    const { consumes } = operation;
    if (request.hasBody && consumes?.includes(typeOf(request)) === false)
      throw unsupportedType(request, consumes);
    return clock.watch(request.stream());
  }
  const reader = request.hasBody ? formats.readerFor(request, operation) : undefined;
  if (request.hasBody && reader === undefined) throw unsupportedType(request, formats.consumedBy(operation));
  const values =
    reader === undefined || reader === ndjson
      ? readRows(clock.watch(request.stream()), request)
      : readOne(request, reader, operation.body);
  return operation.body === undefined ? values : validated(values, operation.body, maxValues);
}

async function* readOne(request: HttpRequest, format: Format, schema: Schema | undefined): AsyncGenerator {
  const value = await readContent(request, format);
  if (value === undefined) return;
  yield format.stringsOnly && schema ? convert(value, schema.shape, request.limits.maxDepth) : value;
}

async function* validated(values: AsyncIterable<unknown>, schema: Schema, maxValues: number): AsyncGenerator {
  let index = 0;
  for await (const value of values) {
    checkCount(value, maxValues);
    const checking = schema.validate(value);
    const verdict = isPending(checking) ? await checking : checking;
    if (verdict.issues !== undefined) throw invalidInput([['body', verdict, [index]]]);
    index++;
    yield verdict.value;
  }
}
