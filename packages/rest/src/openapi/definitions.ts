import { type Members, isMembers } from '../members.ts';
import type { JsonSchema } from '../schema/shape.ts';

// What these keywords hold is data, in which `$ref` is a key like any other.
const DATA = new Set(['const', 'default', 'enum', 'example', 'examples']);
// What these keywords hold is schemas by name, in which `default` is a name like any other.
const BY_NAME = new Set(['properties', 'patternProperties', 'dependentSchemas', '$defs']);
// How Zod, Valibot and ArkType name a recursive schema that the user has not named.
const GENERATED_NAME = /^(?:__schema|intersection|union|alias|type)?\d+$/;
const ROOT = '#';

/** What a reference leads to. */
interface Target {
  /** The reference to the definition itself. */
  readonly key: string;
  readonly name: string;
  readonly schema: JsonSchema;
  /** The part of the pointer that goes on into the definition. */
  readonly rest: string;
}

/** The parts of a standalone JSON Schema that it can refer to: its `$defs`, and itself. */
export class Definitions {
  readonly root: JsonSchema;
  readonly refersToRoot: boolean;
  readonly #defs: Readonly<Record<string, JsonSchema>>;

  constructor(standalone: JsonSchema) {
    const { $schema: _dialect, $id: _id, $defs = {}, ...root } = standalone;
    this.root = root;
    this.#defs = $defs;
    let refersToRoot = false;
    rewriteSchema(standalone, (part) => {
      refersToRoot ||= this.find(part.$ref)?.key === ROOT;
      return part;
    });
    this.refersToRoot = refersToRoot;
  }

  find(reference: unknown): Target | undefined {
    if (typeof reference !== 'string' || !/^#(?:\/|$)/.test(reference)) return undefined;
    // Libraries differ in whether they escape a name, so it is the names that are tried.
    for (const [name, schema] of Object.entries(this.#defs)) {
      const escaped = name.replaceAll('~', '~0').replaceAll('/', '~1');
      const start = [escaped, encodeURIComponent(escaped), name]
        .map((token) => `#/$defs/${token}`)
        .find((pointer) => `${reference}/`.startsWith(`${pointer}/`));
      if (start === undefined) continue;
      const rest = reference.slice(start.length);
      return {
        key: `#/$defs/${escaped}`,
        name: GENERATED_NAME.test(name) ? 'Recursive' : name,
        schema,
        rest,
      };
    }
    return { key: ROOT, name: 'Recursive', schema: this.root, rest: reference.slice(1) };
  }

  /** A text that is the same for two definitions just when they, and all that they refer to, are the same. */
  textOf(key: string, change = (part: JsonSchema) => part): string {
    const met = [key];
    const texts: unknown[] = [];
    // The list grows as references are met.
    for (const each of met) {
      const { name, schema } = this.find(each) as Target;
      const numbered = rewriteSchema(schema, (part) => {
        const target = this.find(part.$ref);
        if (target === undefined) return change(part);
        if (!met.includes(target.key)) met.push(target.key);
        return change({ ...part, $ref: met.indexOf(target.key) + target.rest });
      });
      texts.push(name, numbered);
    }
    return JSON.stringify(texts);
  }
}

/** A copy of a schema, in which `change` has been given each schema that it holds, and then the whole. */
export function rewriteSchema(schema: JsonSchema, change: (part: JsonSchema) => JsonSchema): JsonSchema {
  const rewrite = (part: unknown): unknown => {
    if (Array.isArray(part)) return part.map(rewrite);
    if (!isMembers(part)) return part;
    return change(
      mapMembers(part, (value, keyword) => {
        if (BY_NAME.has(keyword) && isMembers(value)) return mapMembers(value, rewrite);
        return DATA.has(keyword) ? value : rewrite(value);
      }),
    );
  };
  return rewrite(schema) as JsonSchema;
}

function mapMembers(members: Members, change: (value: unknown, key: string) => unknown): Members {
  return Object.fromEntries(Object.entries(members).map(([key, value]) => [key, change(value, key)]));
}
