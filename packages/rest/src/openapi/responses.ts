import { bytes, json, ndjson, text } from '../formats/built-in.ts';
import { multipart, urlEncoded } from '../formats/forms.ts';
import type { Members } from '../members.ts';
import { type JsonSchema, Shape } from '../schema/shape.ts';
import type { Operation } from '../tree/operation.ts';
import type { Components } from './components.ts';
import type { DocumentContext, Site } from './operation.ts';

const STRING = { type: 'string' };
const STRINGS = { type: 'array', items: STRING };

const PROBLEM: JsonSchema = {
  type: 'object',
  description: 'A problem document (RFC 9457).',
  required: ['type', 'title', 'status', 'detail', 'code'],
  properties: {
    type: STRING,
    title: STRING,
    status: { type: 'integer' },
    detail: STRING,
    code: { ...STRING, description: 'A stable name for the kind of problem.' },
    children: { ...STRINGS, description: 'With 404: the children that do exist.' },
    actions: { ...STRINGS, description: 'With 404: the actions that do exist.' },
    offered: { ...STRINGS, description: 'With 406 and 415: the media types to choose from.' },
    errors: {
      type: 'array',
      description: 'With 422: each value that is not valid.',
      items: {
        type: 'object',
        required: ['in', 'pointer', 'detail'],
        properties: { in: { ...STRING, enum: ['params', 'query', 'body'] }, pointer: STRING, detail: STRING },
      },
    },
  },
};

export function describeListing(components: Components): Members {
  const schema = {
    type: 'object',
    required: ['children', 'actions'],
    properties: { children: STRINGS, actions: STRINGS },
  };
  return {
    summary: 'The children and actions of the root',
    responses: {
      200: { description: 'Success', content: { [json.type]: { schema } } },
      default: problem('Any error', components),
    },
  };
}

export function describeResponses(
  method: string,
  operation: Operation,
  site: Site,
  takesBody: boolean,
  context: DocumentContext,
): Members {
  const { components } = context;
  const { params, query, body, returns, status } = operation;
  const hasTag = site.isVersioned && method === 'GET' && !site.isAction;
  const success = {
    description: 'Success',
    headers: hasTag ? { ETag: { schema: STRING } } : undefined,
    content: status === 204 ? undefined : describeResult(operation, context),
  };
  const validates = (params ?? query ?? body) !== undefined || site.parameters.some(({ schema }) => schema);
  const errors = {
    400: takesBody && 'The body does not parse',
    404: site.parameters.length > 0 && 'There is no such resource',
    406: 'Accept allows none of the types that are offered',
    412: site.isVersioned && method !== 'GET' && 'The resource has changed',
    413: takesBody && 'The body is too large',
    415: takesBody && 'The type of the body is not taken',
    422: validates && 'A value is not valid',
    ...operation.options.errors,
    default: 'Any other error',
  };
  const mayBeEmpty = returns === undefined && status === undefined && method !== 'GET';
  return {
    [status ?? 200]: success,
    ...(mayBeEmpty && { 204: { description: 'Success, with nothing to send' } }),
    ...(hasTag && { 304: { description: 'The resource has not changed' } }),
    ...Object.fromEntries(
      Object.entries(errors).flatMap(([key, description]) =>
        description ? [[key, problem(description, components)]] : [],
      ),
    ),
  };
}

function describeResult(operation: Operation, { components, formats }: DocumentContext): Members {
  const { handler, returns, produces } = operation;
  const schema = components.embed(returns, 'output');
  const isSequence =
    Object.prototype.toString.call(handler) === '[object AsyncGeneratorFunction]' ||
    (produces?.includes(ndjson.type) === true && components.follow(schema).type !== 'array');
  if (isSequence) {
    const offered = formats.streamOffers(operation, false).types;
    const asList = offered.includes(json.type) && {
      [json.type]: { schema: { type: 'array', items: schema } },
    };
    return { ...describeContent(offered, schema, false), ...asList };
  }
  const types = produces ?? formats.valueOffers(operation).types.filter((type) => canCarry(type, operation));
  return describeContent(types, schema, true);
}

/** Leaves out the formats that only some values fit, unless `returns` shows that these do. */
function canCarry(type: string, { returns }: Operation): boolean {
  if (type === text.type)
    return returns !== undefined && Shape.of(returns.describe('output')).names('string');
  return ![bytes, ndjson, urlEncoded, multipart].some((format) => format.type === type);
}

/** `isList` says that NDJSON is the elements of what the schema describes, and not a sequence of such. */
export function describeContent(types: readonly string[], schema: JsonSchema, isList: boolean): Members {
  return Object.fromEntries(
    types.map((type) => {
      if (type === bytes.type) return [type, { schema: { ...STRING, format: 'binary' } }];
      if (type === ndjson.type && isList) return [type, { schema: schema.items ?? {} }];
      return [type, { schema }];
    }),
  );
}

function problem(description: string, components: Components): Members {
  return {
    description,
    content: { 'application/problem+json': { schema: components.share('Problem', PROBLEM) } },
  };
}
