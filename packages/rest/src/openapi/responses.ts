import { bytes, json, ndjson, text } from '../formats/built-in.ts';
import { multipart, urlEncoded } from '../formats/forms.ts';
import type { Branch, JsonSchema } from '../schema/shape.ts';
import { EVENT_STREAM } from '../streams/framing.ts';
import type { Operation } from '../tree/operation.ts';
import { BINARY, allowsNothing, describeContent } from './content.ts';
import type { DocumentContext, PathInfo } from './context.ts';
import type { Content, ResponseObject } from './objects.ts';

const STREAM =
  'A stream of rows. The schema is that of one line of NDJSON, or of the data of one unnamed event. ' +
  'The last event is named `end`, or else `problem`, with a problem document.';

/** The replies of an operation that are not errors. */
export function describeSuccess(
  method: string,
  operation: Operation,
  pathInfo: PathInfo,
  context: DocumentContext,
): Record<string, ResponseObject> {
  const { returns, status } = operation;
  const hasTag = pathInfo.isVersioned && method === 'GET' && pathInfo.action === undefined;
  const headers = hasTag ? { ETag: { schema: { type: 'string' } } } : undefined;
  const notModified = hasTag && { 304: { description: 'The resource has not changed' } };
  if (status === 204 || status === 205)
    return { [status]: { description: 'Success', headers }, ...notModified };

  const schema = context.components.embed(returns, 'output');
  const isStream = streams(operation, context.components.branchesOf(schema));
  const content = (isStream ? describeStream : describeValue)(operation, schema, context);
  const mayBeEmpty = status === undefined && !isStream && (returns === undefined || allowsNothing(returns));
  return {
    [status ?? 200]: {
      description: isStream && EVENT_STREAM in content ? STREAM : 'Success',
      headers,
      content,
    },
    ...(mayBeEmpty && { 204: { description: 'Success, with nothing to send' } }),
    ...notModified,
  };
}

/** Whether a handler is known to stream: it is an async generator, or offers a type that only rows can have. */
function streams({ handler, produces = [] }: Operation, branches: readonly Branch[]): boolean {
  return (
    Object.prototype.toString.call(handler) === '[object AsyncGeneratorFunction]' ||
    produces.includes(EVENT_STREAM) ||
    (produces.includes(ndjson.type) && !branches.some(({ type }) => type === 'array'))
  );
}

function describeStream(
  operation: Operation,
  row: JsonSchema,
  { formats, components }: DocumentContext,
): Content {
  const schemaFor = (type: string): JsonSchema => {
    if (type === json.type || type.endsWith('+json')) return { type: 'array', items: row };
    return type === EVENT_STREAM ? row : describeContent(type, row, false, components);
  };
  return Object.fromEntries(
    formats.streamOffers(operation, false).types.map((type) => [type, { schema: schemaFor(type) }]),
  );
}

function describeValue(
  operation: Operation,
  schema: JsonSchema,
  { formats, components }: DocumentContext,
): Content {
  const branches = components.branchesOf(schema);
  const files = branches.filter(({ format }) => format === 'binary');
  if (files.length === branches.length) {
    // A file is sent with its own type.
    const types =
      operation.produces ?? files.map(({ contentMediaType = '*/*' }) => contentMediaType as string);
    return Object.fromEntries(types.map((type) => [type, { schema: BINARY }]));
  }
  const types =
    operation.produces ?? formats.valueOffers(operation).types.filter((type) => canCarry(type, branches));
  return Object.fromEntries(
    types.map((type) => [type, { schema: describeContent(type, schema, true, components) }]),
  );
}

/** Leaves out the formats that only some values fit, unless `returns` shows that these do. */
function canCarry(type: string, branches: readonly Branch[]): boolean {
  if (type === text.type) return branches.some((branch) => branch.type === 'string');
  return ![bytes, ndjson, urlEncoded, multipart].some((format) => format.type === type);
}
