import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type MaybePromise, andThen, isThenable } from '../maybe-promise.ts';
import { isMembers } from '../members.ts';
import { keysOf, toPointer } from './issues.ts';
import { isBlank } from './scalars.ts';
import type { Schema, Validation } from './schema.ts';

/**
 * Validates what was converted from strings. A form sends an input that was left alone as an empty string, so a
 * blank member that the schema rejects is deleted from `value`, and the schema is asked again.
 */
export function validateStrings(schema: Schema, value: unknown): MaybePromise<Validation> {
  const validation = schema.validate(value);
  if (!isThenable(validation) && validation.issues === undefined) return validation;
  return andThen(validation, (first) => {
    const { issues = [] } = first;
    const atBlanks = issues.filter((issue) => deleteBlank(value, keysOf(issue.path)));
    if (atBlanks.length === 0) return first;
    return andThen(schema.validate(value), (second): Validation => {
      if (second.issues === undefined) return second;
      // Of a required member, "too short" says more than "missing".
      const earlier = new Map(atBlanks.map((issue) => [pointerOf(issue), issue]));
      return { issues: second.issues.map((issue) => earlier.get(pointerOf(issue)) ?? issue) };
    });
  });
}

function pointerOf({ path }: StandardSchemaV1.Issue): string {
  return toPointer(path ?? []);
}

function deleteBlank(root: unknown, path: readonly string[]): boolean {
  let parent = root;
  for (const key of path.slice(0, -1)) {
    if (typeof parent !== 'object' || parent === null || !Object.hasOwn(parent, key)) return false;
    parent = Reflect.get(parent, key);
  }
  const last = path.at(-1);
  return last !== undefined && isMembers(parent) && isBlank(parent[last]) && delete parent[last];
}
