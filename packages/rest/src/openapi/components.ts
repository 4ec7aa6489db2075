import { type Members, isMembers } from '../members.ts';
import type { Schema, Side } from '../schema/schema.ts';
import type { JsonSchema } from '../schema/shape.ts';

// What these keywords hold is data, in which `$ref` is a key like any other.
const DATA = new Set(['const', 'default', 'enum', 'example', 'examples']);
// What these keywords hold is schemas by name, in which `default` is a name like any other.
const BY_NAME = new Set(['properties', 'patternProperties', 'dependentSchemas']);

/** The shared schemas of one document. */
export class Components {
  readonly schemas: Members = Object.create(null) as Members;
  readonly #embedded = new Map<JsonSchema, JsonSchema>();
  /** The schema that each name was given to, with all that it refers to. */
  readonly #owners = new Map<string, string>();

  /** Adds one of our own schemas, and gives the reference to it. */
  share(name: string, schema: JsonSchema): JsonSchema {
    const chosen = this.#claim(name, JSON.stringify(schema));
    this.schemas[chosen] = schema;
    return { $ref: pointerTo(chosen) };
  }

  /** A user's schema as it can stand inside the document, where `#` no longer means the schema itself. */
  embed(schema: Schema | undefined, side: Side): JsonSchema {
    if (schema === undefined) return {};
    const standalone = schema.describe(side);
    let embedded = this.#embedded.get(standalone);
    if (embedded === undefined) this.#embedded.set(standalone, (embedded = this.#relocate(standalone)));
    return embedded;
  }

  /** The schema behind a reference to a component. */
  follow(schema: JsonSchema): JsonSchema {
    const name = Object.keys(this.schemas).find((each) => pointerTo(each) === schema.$ref);
    return name === undefined ? schema : (this.schemas[name] as JsonSchema);
  }

  #relocate(standalone: JsonSchema): JsonSchema {
    const { $schema: _dialect, $id: _id, $defs = {}, ...top } = standalone;
    const whole = JSON.stringify(standalone);
    const names = new Map<string, string>();
    for (const [name, definition] of Object.entries($defs)) {
      const own = JSON.stringify(definition);
      // Two definitions that read alike are the same only if they lead nowhere else.
      names.set(name, this.#claim(name, own.includes('"$ref"') ? name + whole : own));
    }

    let self: string | undefined;
    const move = (reference: string): string => {
      const [, name, rest = ''] = /^#\/\$defs\/([^/]*)(.*)$/s.exec(reference) ?? [];
      const moved = names.get(name?.replaceAll('~1', '/').replaceAll('~0', '~') ?? '');
      if (moved !== undefined) return pointerTo(moved) + rest;
      if (!/^#(?:\/|$)/.test(reference)) return reference;
      return pointerTo((self ??= this.#claim('Recursive', whole))) + reference.slice(1);
    };
    for (const [name, chosen] of names) this.schemas[chosen] = rewrite($defs[name], move);
    const relocated = rewrite(top, move) as JsonSchema;
    if (self === undefined) return relocated;
    this.schemas[self] = relocated;
    return { $ref: pointerTo(self) };
  }

  #claim(wanted: string, owner: string): string {
    const stem = wanted.replace(/[^\w.-]/g, '_').replace(/^_+/, '') || 'Schema';
    let name = stem;
    for (let count = 2; (this.#owners.get(name) ?? owner) !== owner; count++) name = stem + count;
    this.#owners.set(name, owner);
    return name;
  }
}

function pointerTo(name: string): string {
  return `#/components/schemas/${name}`;
}

function rewrite(part: unknown, move: (reference: string) => string): unknown {
  if (Array.isArray(part)) return part.map((each) => rewrite(each, move));
  if (!isMembers(part)) return part;
  return mapMembers(part, (value, keyword) => {
    if (keyword === '$ref' && typeof value === 'string') return move(value);
    if (BY_NAME.has(keyword) && isMembers(value)) return mapMembers(value, (each) => rewrite(each, move));
    return DATA.has(keyword) ? value : rewrite(value, move);
  });
}

function mapMembers(members: Members, change: (value: unknown, key: string) => unknown): Members {
  return Object.fromEntries(Object.entries(members).map(([key, value]) => [key, change(value, key)]));
}
