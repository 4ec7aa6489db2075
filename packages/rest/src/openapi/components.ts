import type { Members } from '../members.ts';
import type { Schema, SchemaSide } from '../schema/schema.ts';
import { type Branch, type JsonSchema, SchemaShape } from '../schema/shape.ts';
import { Definitions, rewriteSchema } from './definitions.ts';

/** What a name in `components` has been given to. */
interface Owner {
  /** Its text, without what tells a closed object from an open one. */
  readonly outline: string;
  /** Its whole text, once it has been met as an input. */
  input?: string;
}

/** The shared schemas of one document. */
export class Components {
  readonly schemas: Members = Object.create(null) as Members;
  readonly #embedded = new Map<JsonSchema, JsonSchema>();
  readonly #owners = new Map<string, Owner>();

  /** Adds one of our own schemas, and gives the reference to it. */
  share(name: string, schema: JsonSchema): JsonSchema {
    const chosen = this.#claim(name, JSON.stringify(schema));
    this.schemas[chosen] = schema;
    return { $ref: POINTER + chosen };
  }

  /** A user's schema as it can stand inside the document, where `#` no longer means the schema itself. */
  embed(schema: Schema | undefined, side: SchemaSide): JsonSchema {
    if (schema === undefined) return {};
    const standalone = schema.describe(side);
    let embedded = this.#embedded.get(standalone);
    if (embedded === undefined) this.#embedded.set(standalone, (embedded = this.#relocate(standalone, side)));
    return embedded;
  }

  /** The alternatives of an embedded schema, with its references followed. */
  branchesOf(schema: JsonSchema): readonly Branch[] {
    const { branches } = SchemaShape.of({ allOf: [schema], components: { schemas: this.schemas } });
    return branches.map(({ components: _root, ...branch }) => branch);
  }

  #relocate(standalone: JsonSchema, side: SchemaSide): JsonSchema {
    const definitions = new Definitions(standalone);
    const names = new Map<string, string>();
    const move = (reference: string): string => {
      const target = definitions.find(reference);
      if (target === undefined) return reference;
      let name = names.get(target.key);
      if (name === undefined) {
        const outline = definitions.textOf(target.key, withoutClosing);
        name = this.#claim(
          target.name,
          outline,
          side === 'input' ? definitions.textOf(target.key) : undefined,
        );
        names.set(target.key, name);
        const moved = rewriteSchema(target.schema, (part) => withReference(part, move));
        // A result has no members but those named, while an input may have. Sharing a name, they are the input.
        if (side === 'input' || !(name in this.schemas)) this.schemas[name] = moved;
      }
      return POINTER + name + target.rest;
    };
    return definitions.refersToRoot
      ? { $ref: move('#') }
      : rewriteSchema(definitions.root, (part) => withReference(part, move));
  }

  #claim(wanted: string, outline: string, input?: string): string {
    const stem = wanted.replace(/[^\w.-]/g, '_').replace(/^_+/, '') || 'Schema';
    for (let count = 1; ; count++) {
      const name = count === 1 ? stem : stem + count;
      const owner = this.#owners.get(name) ?? { outline };
      if (owner.outline !== outline || (input !== undefined && (owner.input ??= input) !== input)) continue;
      this.#owners.set(name, owner);
      return name;
    }
  }
}

const POINTER = '#/components/schemas/';

function withReference(part: JsonSchema, move: (reference: string) => string): JsonSchema {
  return typeof part.$ref === 'string' ? { ...part, $ref: move(part.$ref) } : part;
}

/** The schema, taking members that it does not name. */
export function withoutClosing(part: JsonSchema): JsonSchema {
  const { additionalProperties, ...open } = part;
  return additionalProperties === false ? open : part;
}
