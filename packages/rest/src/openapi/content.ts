import { bytes, ndjson } from '../formats/built-in.ts';
import { isThenable } from '../maybe-promise.ts';
import type { Schema } from '../schema/schema.ts';
import type { JsonSchema } from '../schema/shape.ts';
import type { Components } from './components.ts';
import { anyOf } from './objects.ts';

export const BINARY: JsonSchema = { type: 'string', format: 'binary' };

const STRUCTURED = /[/+-](?:json|ndjson|jsonl|jsonlines|yaml|xml)$|form-/;

/**
 * The schema to show for one media type. With `isWhole`, `schema` describes all of the content, so a line of
 * NDJSON is one of its elements. Without it, `schema` describes a line.
 */
export function describeContent(
  type: string,
  schema: JsonSchema,
  isWhole: boolean,
  components: Components,
): JsonSchema {
  if (type === bytes.type || type.startsWith('image/')) return BINARY;
  // With no schema, a type such as `application/pdf` is known only to be bytes, and `text/csv` to be text.
  if (Object.keys(schema).length === 0 && !STRUCTURED.test(type))
    return type.startsWith('text/') ? { type: 'string' } : BINARY;
  if (!isWhole || ![ndjson.type, ...(ndjson.aliases ?? [])].includes(type)) return schema;
  const lists = components.branchesOf(schema).filter((branch) => branch.type === 'array');
  return anyOf(
    lists.flatMap(({ prefixItems = [], items }) =>
      typeof items === 'object' ? [...prefixItems, items] : prefixItems,
    ),
  );
}

/** Whether a schema takes `undefined`, which JSON Schema has no way to say. */
export function allowsNothing(schema: Schema): boolean {
  try {
    const validation = schema.validate(undefined);
    if (!isThenable(validation)) return validation.issues === undefined;
    // The document cannot wait for the answer, and "required" is the safe one.
    validation.then(undefined, () => {});
  } catch {
    // A transform that expects a value has thrown.
  }
  return false;
}
