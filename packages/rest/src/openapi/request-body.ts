import { bytes } from '../formats/built-in.ts';
import { multipart, urlEncoded } from '../formats/forms.ts';
import type { JsonSchema } from '../schema/shape.ts';
import type { Operation } from '../tree/operation.ts';
import type { Components } from './components.ts';
import { BINARY, allowsNothing, describeContent } from './content.ts';
import type { DocumentContext } from './context.ts';
import { withoutFiles } from './files.ts';
import type { Content, RequestBodyObject } from './objects.ts';
import { BRACKETS, isNested } from './parameters.ts';

export function describeBody(
  method: string,
  operation: Operation,
  { formats, components }: DocumentContext,
): RequestBodyObject | undefined {
  const { body, stream, consumes } = operation;
  if (stream === 'chunks') return { content: binary(consumes ?? [bytes.type]) };
  const isDeclared = body !== undefined || stream !== undefined || consumes !== undefined;
  if (!isDeclared && (method === 'GET' || method === 'DELETE')) return undefined;

  const schema = components.embed(body, 'input');
  const branches = components.branchesOf(schema);
  const required = body !== undefined && stream === undefined && !allowsNothing(body);
  const types = formats.consumedBy(operation);
  if (branches.every(({ format }) => format === 'binary')) return { required, content: binary(types) };

  const takesForms = consumes !== undefined || branches.some(({ type = 'object' }) => type === 'object');
  const fileless = withoutFiles(schema, components);
  const content: Content = {};
  for (const type of types) {
    // Only multipart can carry a file among other members.
    const carried = type === multipart.type ? schema : fileless;
    if (carried === undefined || (!takesForms && (type === urlEncoded.type || type === multipart.type)))
      continue;
    content[type] = {
      schema: describeContent(type, carried, stream === undefined, components),
      encoding: type === urlEncoded.type ? encodingOf(carried, components) : undefined,
    };
  }
  return {
    description: stream && 'A sequence of values, one on each line of NDJSON. Any other format holds one.',
    required,
    content,
  };
}

function binary(types: readonly string[]): Content {
  return Object.fromEntries(types.map((type) => [type, { schema: BINARY }]));
}

function encodingOf(schema: JsonSchema, components: Components): object | undefined {
  const nested = components
    .branchesOf(schema)
    .flatMap(({ properties = {} }) => Object.entries(properties))
    .filter(([, member]) => isNested(member, components));
  return nested.length > 0 ? Object.fromEntries(nested.map(([name]) => [name, BRACKETS])) : undefined;
}
