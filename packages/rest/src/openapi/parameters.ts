import type { Schema } from '../schema/schema.ts';
import type { Branch, JsonSchema } from '../schema/shape.ts';
import type { Operation } from '../tree/operation.ts';
import type { Components } from './components.ts';
import type { PathInfo } from './context.ts';
import { type ParameterObject, anyOf } from './objects.ts';

export function describeParameters(
  method: string,
  operation: Operation,
  pathInfo: PathInfo,
  components: Components,
): ParameterObject[] {
  return [
    ...pathParameters(operation, pathInfo, components),
    ...actionParameter(pathInfo),
    ...queryParameters(operation, components),
    ...conditions(method, pathInfo),
  ];
}

/** The alternatives of a schema that are objects, with references that hold in the document. */
function objectsOf(schema: Schema | undefined, components: Components): Branch[] {
  return components.branchesOf(components.embed(schema, 'input')).filter(({ type }) => type === 'object');
}

function membersOf({ properties = {} }: Branch): [string, JsonSchema][] {
  return Object.entries(properties);
}

function pathParameters(
  operation: Operation,
  { parameters }: PathInfo,
  components: Components,
): ParameterObject[] {
  const declared = new Map(objectsOf(operation.params, components).flatMap(membersOf));
  return parameters.map(({ name, label, schema, description }) => ({
    name: label,
    in: 'path',
    required: true,
    description,
    schema: schema ? components.embed(schema, 'input') : (declared.get(name) ?? { type: 'string' }),
  }));
}

function actionParameter({ action }: PathInfo): ParameterObject[] {
  if (!action?.isInQuery) return [];
  return [{ name: 'action', in: 'query', required: true, schema: { type: 'string', enum: [action.name] } }];
}

function queryParameters({ query }: Operation, components: Components): ParameterObject[] {
  if (query === undefined) return [];
  const objects = objectsOf(query, components);
  const members = objects.flatMap(membersOf);
  if (members.length === 0) {
    // An exploded object is how OpenAPI says "any names at all".
    const schema = objects[0] ? components.embed(query, 'input') : { type: 'object' };
    return [{ name: 'query', in: 'query', explode: true, schema }];
  }
  return Array.from(new Set(members.map(([name]) => name)), (name) => {
    const schemas = members.filter(([key]) => key === name).map(([, each]) => each);
    const schema = anyOf(schemas);
    return {
      name,
      in: 'query',
      required: objects.every(({ required }) => required?.includes(name)),
      description: schemas[0]?.['description'],
      ...(isNested(schema, components) && BRACKETS),
      schema,
    };
  });
}

/** How OpenAPI says `address[city]=Oslo`. */
export const BRACKETS = { style: 'deepObject', explode: true };

/** Whether a member of a query or a form may be an object, or a list of objects or of lists. */
export function isNested(schema: JsonSchema, components: Components): boolean {
  const isContainer = ({ type }: Branch): boolean => type === 'object' || type === 'array';
  return components
    .branchesOf(schema)
    .some(
      ({ type, items }) =>
        type === 'object' || (typeof items === 'object' && components.branchesOf(items).some(isContainer)),
    );
}

function conditions(method: string, { isVersioned, action }: PathInfo): ParameterObject[] {
  if (!isVersioned || (action !== undefined && method === 'GET')) return [];
  const [name, description] =
    method === 'GET'
      ? ['If-None-Match', 'An ETag. If it is still current, the reply is 304.']
      : ['If-Match', 'An ETag. If it is no longer current, the reply is 412 and nothing changes.'];
  return [{ name, in: 'header', description, schema: { type: 'string' } }];
}
