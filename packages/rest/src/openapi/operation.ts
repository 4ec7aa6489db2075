import { bytes } from '../formats/built-in.ts';
import { multipart, urlEncoded } from '../formats/forms.ts';
import type { FormatTable } from '../formats/table.ts';
import type { Members } from '../members.ts';
import type { Schema } from '../schema/schema.ts';
import { type Branch, type JsonSchema, Shape } from '../schema/shape.ts';
import type { Operation } from '../tree/operation.ts';
import type { Components } from './components.ts';
import { describeContent, describeResponses } from './responses.ts';

/** A path of the document, and what holds for the operations on it. */
export interface Site {
  readonly path: string;
  readonly parameters: readonly PathParameter[];
  readonly tag: string | undefined;
  readonly isGuarded: boolean;
  readonly isVersioned: boolean;
  readonly isAction?: boolean;
  /** The name of the action, when the path ends in it. */
  readonly action?: string | undefined;
}

interface PathParameter {
  readonly name: string;
  /** Its name in the path, where no two may be the same. */
  readonly label: string;
  readonly schema: Schema | undefined;
  readonly description?: string;
}

export interface DocumentContext {
  readonly formats: FormatTable;
  readonly components: Components;
  readonly schemes: readonly string[];
  /** The values of `operationId` that are taken. */
  readonly ids: Set<string>;
}

export function describeOperation(
  method: string,
  operation: Operation,
  site: Site,
  context: DocumentContext,
): Members {
  const { summary, description, tags, deprecated, operationId } = operation.options;
  const note =
    site.action &&
    `Also reached on the path above this one, as \`?action=${encodeURIComponent(site.action)}\`.`;
  const parameters = [
    ...pathParameters(operation, site, context.components),
    ...queryParameters(operation, context.components),
    ...conditions(method, site),
  ];
  const requestBody = describeBody(method, operation, context);
  return {
    operationId: unique(operationId ?? nameOf(method, site.path), context.ids),
    summary,
    description: [description, note].filter(Boolean).join('\n\n') || undefined,
    tags: tags ?? (site.tag && [site.tag]),
    deprecated,
    security:
      site.isGuarded && context.schemes.length > 0
        ? context.schemes.map((name) => ({ [name]: [] }))
        : undefined,
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody,
    responses: describeResponses(method, operation, site, requestBody !== undefined, context),
  };
}

/** `getInvoicesById` for `GET /invoices/{id}`. */
function nameOf(method: string, path: string): string {
  const words = decodeURIComponent(path.replaceAll('{', 'by ')).match(/[\p{L}\p{N}]+/gu) ?? ['root'];
  return method.toLowerCase() + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
}

function unique(wanted: string, taken: Set<string>): string {
  let id = wanted;
  for (let count = 2; taken.has(id); count++) id = wanted + count;
  taken.add(id);
  return id;
}

/** The alternatives of a schema that are objects, with references that hold in the document. */
function objectsOf(schema: Schema | undefined, components: Components): Branch[] {
  if (schema === undefined) return [];
  const root = { ...components.embed(schema, 'input'), components: { schemas: components.schemas } };
  return Shape.of(root).branches.filter(({ type }) => type === 'object');
}

function pathParameters(operation: Operation, { parameters }: Site, components: Components): Members[] {
  const declared = new Map(objectsOf(operation.params, components).flatMap(membersOf));
  return parameters.map(({ name, label, schema, description }) => ({
    name: label,
    in: 'path',
    required: true,
    description,
    schema: schema ? components.embed(schema, 'input') : (declared.get(name) ?? { type: 'string' }),
  }));
}

function membersOf({ properties = {} }: Branch): [string, JsonSchema][] {
  return Object.entries(properties);
}

function queryParameters({ query }: Operation, components: Components): Members[] {
  if (query === undefined) return [];
  const objects = objectsOf(query, components);
  const members = objects.flatMap(membersOf);
  // An exploded object is how OpenAPI says "any names at all".
  if (members.length === 0)
    return [
      {
        name: 'query',
        in: 'query',
        explode: true,
        schema: objects[0] ? components.embed(query, 'input') : { type: 'object' },
      },
    ];
  return Array.from(new Set(members.map(([name]) => name)), (name) => {
    const [schema = {}, ...others] = members.filter(([key]) => key === name).map(([, each]) => each);
    return {
      name,
      in: 'query',
      required: objects.every(({ required }) => required?.includes(name)),
      description: schema['description'],
      ...(components.follow(schema).type === 'object' && { style: 'deepObject', explode: true }),
      schema: others.length === 0 ? schema : { anyOf: [schema, ...others] },
    };
  });
}

function conditions(method: string, { isVersioned, isAction }: Site): Members[] {
  if (!isVersioned || (isAction && method === 'GET')) return [];
  const [name, description] =
    method === 'GET'
      ? ['If-None-Match', 'An ETag. If it is still current, the reply is 304.']
      : ['If-Match', 'An ETag. If it is no longer current, the reply is 412 and nothing changes.'];
  return [{ name, in: 'header', description, schema: { type: 'string' } }];
}

function describeBody(method: string, operation: Operation, context: DocumentContext): Members | undefined {
  const { body, stream, consumes } = operation;
  if (stream === 'chunks') return { content: describeContent(consumes ?? [bytes.type], {}, false) };
  const isDeclared = body !== undefined || stream !== undefined || consumes !== undefined;
  if (!isDeclared && (method === 'GET' || method === 'DELETE')) return undefined;
  const takesForms =
    consumes !== undefined || body === undefined || body.shape.isOpen || body.shape.names('object');
  const types = context.formats
    .consumedBy(operation)
    .filter((type) => takesForms || (type !== urlEncoded.type && type !== multipart.type));
  return {
    description: stream && 'A sequence of values, one on each line of NDJSON. Any other format holds one.',
    required: body !== undefined && stream === undefined,
    content: describeContent(types, context.components.embed(body, 'input'), stream === undefined),
  };
}
