import { isMembers } from '../members.ts';
import type { Branch, JsonSchema } from '../schema/shape.ts';
import type { Components } from './components.ts';
import { anyOf } from './objects.ts';

/**
 * What a schema takes in a format that cannot carry files. That is the schema itself where it has none, and
 * `undefined` where it needs one.
 */
export function withoutFiles(whole: JsonSchema, components: Components): JsonSchema | undefined {
  // Where a schema holds itself, the inner one is left as it is.
  const stripped = new Map<JsonSchema, JsonSchema | undefined>();

  function strip(schema: JsonSchema): JsonSchema | undefined {
    if (stripped.has(schema)) return stripped.get(schema);
    stripped.set(schema, schema);
    const branches = components.branchesOf(schema);
    const kept = branches.map(stripBranch);
    if (kept.every((branch, index) => branch === branches[index])) return schema;
    const possible = kept.filter((branch) => branch !== undefined);
    stripped.set(schema, possible.length > 0 ? anyOf(possible) : undefined);
    return stripped.get(schema);
  }

  function stripBranch(branch: Branch): Branch | undefined {
    if (branch['format'] === 'binary') return undefined;
    let kept = branch;
    for (const keyword of ['items', 'additionalProperties'] as const) {
      const inner = branch[keyword];
      const rest = isMembers(inner) ? strip(inner) : inner;
      if (rest === inner) continue;
      // A list of files that may only be empty is no use to anybody.
      if (rest === undefined && keyword === 'items') return undefined;
      kept = { ...kept, [keyword]: rest ?? false };
    }
    for (const [name, member] of Object.entries(branch.properties ?? {})) {
      const rest = strip(member);
      if (rest === member) continue;
      if (rest === undefined && branch.required?.includes(name)) return undefined;
      const { [name]: _old, ...others } = kept.properties ?? {};
      kept = { ...kept, properties: rest === undefined ? others : { ...kept.properties, [name]: rest } };
    }
    return kept;
  }

  return strip(whole);
}
