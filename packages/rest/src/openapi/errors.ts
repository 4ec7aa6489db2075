import { Schema } from '../schema/schema.ts';
import type { JsonSchema } from '../schema/shape.ts';
import { type DeclaredError, type Operation, toDeclaredError } from '../tree/operation.ts';
import { type Components, withoutClosing } from './components.ts';
import type { PathInfo } from './context.ts';
import { mergeContent } from './merge.ts';
import { type Content, type ResponseObject, anyOf } from './objects.ts';
import { needsCredentials } from './security.ts';

const PROBLEM_TYPE = 'application/problem+json';
const UNAUTHORIZED = 'Credentials are missing or not valid';

const STRING = { type: 'string' };
const STRINGS = { type: 'array', items: STRING };

const STANDARD_MEMBERS = {
  type: STRING,
  title: STRING,
  status: { type: 'integer' },
  detail: STRING,
  code: { ...STRING, description: 'A stable name for the kind of problem.' },
};

const PROBLEM: JsonSchema = {
  type: 'object',
  description: 'A problem document (RFC 9457).',
  required: Object.keys(STANDARD_MEMBERS),
  properties: {
    ...STANDARD_MEMBERS,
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

export function describeErrors(
  method: string,
  { params, query, body, options }: Operation,
  pathInfo: PathInfo,
  takesBody: boolean,
  components: Components,
): Record<string, ResponseObject> {
  const validates =
    (params ?? query ?? body) !== undefined || pathInfo.parameters.some(({ schema }) => schema);
  const responses = problems(components, {
    400: takesBody && 'The body does not parse',
    401: needsCredentials(options.security, pathInfo) && UNAUTHORIZED,
    404: pathInfo.parameters.length > 0 && 'There is no such resource',
    406: 'Accept allows none of the types that are offered',
    412: pathInfo.isVersioned && method !== 'GET' && 'The resource has changed',
    413: takesBody && 'The body is too large',
    415: takesBody && 'The type of the body is not taken',
    422: validates && 'A value is not valid',
    default: 'Any other error',
  });
  for (const [status, given] of Object.entries(options.errors ?? {})) {
    const error = toDeclaredError(given);
    // The tree may send this status too, and its own problem document with it.
    const builtIn = responses[status];
    responses[status] = {
      description: error.description ?? builtIn?.description ?? `Error ${status}`,
      content: mergeContent(contentOf(error, components), builtIn?.content),
    };
  }
  return responses;
}

export function describeListingErrors(
  { isGuarded }: PathInfo,
  components: Components,
): Record<string, ResponseObject> {
  return problems(components, { 401: isGuarded && UNAUTHORIZED, default: 'Any error' });
}

function problems(
  components: Components,
  descriptions: Record<string, string | false>,
): Record<string, ResponseObject> {
  return Object.fromEntries(
    Object.entries(descriptions).flatMap(([status, description]) =>
      description ? [[status, { description, content: contentOf({}, components) }]] : [],
    ),
  );
}

function contentOf({ schema, type = PROBLEM_TYPE }: DeclaredError, components: Components): Content {
  const own = components.embed(schema && new Schema(schema), 'output');
  if (type !== PROBLEM_TYPE) return { [type]: { schema: own } };
  if (schema === undefined) return { [type]: { schema: components.share('Problem', PROBLEM) } };
  // `allOf` would not do: a schema that is closed to other members would refuse the standard ones.
  const extended = components.branchesOf(own).map((branch) => ({
    ...withoutClosing(branch),
    type: 'object',
    required: [...new Set([...Object.keys(STANDARD_MEMBERS), ...(branch.required ?? [])])],
    properties: { ...STANDARD_MEMBERS, ...branch.properties },
  }));
  return { [type]: { schema: anyOf(extended) } };
}
