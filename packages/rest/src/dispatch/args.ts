import { type Eventually, after } from '../eventually.ts';
import { type Members, isMembers, setMember } from '../members.ts';
import { convert } from '../schema/convert.ts';
import { type Part, invalidInput } from '../schema/issues.ts';
import type { Schema } from '../schema/schema.ts';
import type { Operation } from '../tree/operation.ts';

/** The body merged with the query, the query winning, without `action`. */
export function mergeArgs(body: unknown, query: unknown): Members {
  if (!isMembers(body)) return { ...(query as Members) };
  const args = { ...body };
  if (isMembers(query)) for (const key of Object.keys(query)) setMember(args, key, query[key]);
  if (Object.hasOwn(args, 'action')) delete args['action'];
  return args;
}

/** The query and the body of a request, as they were sent or as their schemas gave them back. */
export interface Inputs {
  readonly query: unknown;
  readonly body: unknown;
}

/** The room for nesting, and whether the body came in a format that has only strings. */
export interface Conversion {
  readonly maxDepth: number;
  readonly stringsOnly: boolean;
}

/**
 * A handler's `args`. Its type promises what the schemas say, so where only one part has a schema,
 * that schema also checks what the other part would put in place of its members.
 */
export function checkedArgs(
  operation: Operation,
  sent: Inputs,
  valid: Inputs,
  { maxDepth, stringsOnly }: Conversion,
): Eventually<Members> {
  const args = mergeArgs(valid.body, valid.query);
  const { query, body } = sent;
  if (!isMembers(query)) return args;

  if (operation.query === undefined) {
    const keys = Object.keys(query);
    if (operation.body === undefined || operation.stream !== undefined || keys.length === 0) return args;
    const { shape } = operation.body;
    if (!shape.names('object') && !isMembers(body)) return args;
    const converted = convert(query, shape, maxDepth) as Members;
    return recheck(args, operation.body, 'query', isMembers(body) ? body : {}, converted, keys);
  }
  if (!isMembers(body) || !isMembers(valid.body)) return args;
  const onlyInBody = Object.keys(valid.body).filter((key) => key !== 'action' && !Object.hasOwn(query, key));
  // A default of the query's schema does not outrank what the body says.
  for (const key of onlyInBody) setMember(args, key, valid.body[key]);
  if (operation.body !== undefined) return args;
  const converted = stringsOnly ? (convert(body, operation.query.shape, maxDepth) as Members) : body;
  return recheck(args, operation.query, 'body', query, converted, onlyInBody);
}

/** Validates `own` again, with those `keys` of `foreign` that the schema has a say about. */
function recheck(
  args: Members,
  schema: Schema,
  source: Part,
  own: Members,
  foreign: Members,
  keys: readonly string[],
): Eventually<Members> {
  const contested = keys.filter((key) => schema.shape.governs(key));
  if (contested.length === 0) return args;
  const merged = { ...own };
  for (const key of contested) {
    // Conversion drops a value that was left blank.
    if (Object.hasOwn(foreign, key)) setMember(merged, key, foreign[key]);
    if (!schema.shape.isOpen) delete args[key];
  }
  return after(schema.validate(merged), (verdict) => {
    if (verdict.issues !== undefined) throw invalidInput([[source, verdict]]);
    return mergeArgs(args, verdict.value);
  });
}
