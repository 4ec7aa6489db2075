import { type MaybePromise, andThen } from '../maybe-promise.ts';
import { type Members, isMembers, setMember } from '../members.ts';
import { validateStrings } from '../schema/blanks.ts';
import { type Notation, convert } from '../schema/convert.ts';
import { type InputPart, invalidInput } from '../schema/issues.ts';
import type { Schema } from '../schema/schema.ts';
import type { Operation } from '../tree/operation.ts';

/** The body merged with the query, the query winning. The body's `action` is left out, unless it is declared. */
export function mergeArgs(body: unknown, query: unknown, keepsAction = false): Members {
  if (!isMembers(body)) return { ...(query as Members) };
  const args = { ...body };
  if (!keepsAction && Object.hasOwn(args, 'action')) delete args['action'];
  if (isMembers(query)) for (const key of Object.keys(query)) setMember(args, key, query[key]);
  return args;
}

/** The query and the body of a request, as they were sent or as their schemas gave them back. */
export interface QueryAndBody {
  readonly query: unknown;
  readonly body: unknown;
}

/** How to convert: the nesting limit, and how the body was written. */
export interface Conversion {
  readonly maxDepth: number;
  readonly notation: Notation;
}

/**
 * A handler's `args`, which must have the types that the schemas declare. When only one of query and body has
 * a schema, the other could supply a member of the same name, so that schema checks such members too.
 */
export function checkedArgs(
  operation: Operation,
  sent: QueryAndBody,
  valid: QueryAndBody,
  { maxDepth, notation }: Conversion,
): MaybePromise<Members> {
  const args = mergeArgs(
    valid.body,
    valid.query,
    isMembers(valid.body) && 'action' in valid.body && operation.body?.shape.declares('action'),
  );
  const { query, body } = sent;
  if (!isMembers(query)) return args;

  if (operation.query === undefined) {
    const keys = Object.keys(query);
    if (operation.body === undefined || operation.stream !== undefined || keys.length === 0) return args;
    const { shape } = operation.body;
    if (!shape.hasType('object') && !isMembers(body)) return args;
    const converted = convert(query, shape, { part: 'query', notation: 'fields' }, maxDepth) as Members;
    return recheck(
      args,
      operation.body,
      'query',
      isMembers(body) ? body : {},
      converted,
      Object.keys({ ...query, ...converted }),
      true,
    );
  }
  if (!isMembers(body) || !isMembers(valid.body)) return args;
  const onlyInBody = Object.keys(valid.body).filter((key) => key !== 'action' && !Object.hasOwn(query, key));
  // A default of the query's schema does not outrank what the body says.
  for (const key of onlyInBody) setMember(args, key, valid.body[key]);
  if (operation.body !== undefined) return args;
  const converted = convert(body, operation.query.shape, { part: 'body', notation }, maxDepth) as Members;
  return recheck(
    args,
    operation.query,
    'body',
    query,
    converted,
    namesOnlyIn(converted, onlyInBody, query),
    notation !== 'typed',
  );
}

/** `sent`, and the names that conversion made of them, as `a` of `a[b]`. */
function namesOnlyIn(converted: Members, sent: readonly string[], query: Members): string[] {
  const made = Object.keys(converted).filter((key) => key !== 'action' && !Object.hasOwn(query, key));
  return [...new Set([...sent, ...made])];
}

/** Validates `own` again, merged with those `keys` of `other` that the schema constrains. */
function recheck(
  args: Members,
  schema: Schema,
  source: InputPart,
  own: Members,
  other: Members,
  keys: readonly string[],
  isStrings: boolean,
): MaybePromise<Members> {
  const overriding = keys.filter((key) => schema.shape.constrains(key));
  if (overriding.length === 0) return args;
  const merged = { ...own };
  for (const key of overriding) {
    // Conversion drops a value that was left blank.
    if (Object.hasOwn(other, key)) setMember(merged, key, other[key]);
    if (!schema.shape.allowsAnyType) delete args[key];
  }
  return andThen(isStrings ? validateStrings(schema, merged) : schema.validate(merged), (validation) => {
    if (validation.issues !== undefined) throw invalidInput([[source, validation]]);
    return mergeArgs(args, validation.value, true);
  });
}
