import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import type { Eventually } from '../eventually.ts';
import { type JsonSchema, Shape } from './shape.ts';

export type Verdict = StandardSchemaV1.Result<unknown>;
export type Side = 'input' | 'output';

// How to ask each library for "any", and not an error, at a part that JSON Schema cannot express.
const LENIENCE = new Map<string, Record<string, unknown>>([
  ['zod', { unrepresentable: 'any' }],
  ['valibot', { errorMode: 'ignore' }],
  ['arktype', { fallback: ({ base }: { base: unknown }) => base }],
]);

export function isStandardSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as Partial<StandardSchemaV1> | null)?.['~standard']?.validate === 'function';
}

/** A user's schema, with its JSON Schema worked out once, when it is first needed. */
export class Schema {
  readonly #standard: StandardSchemaV1.Props & Partial<StandardJSONSchemaV1.Props>;
  readonly #described: { [Key in Side]?: JsonSchema } = {};
  #shape: Shape | undefined;

  constructor(schema: StandardSchemaV1) {
    this.#standard = schema['~standard'];
  }

  validate(value: unknown): Eventually<Verdict> {
    return this.#standard.validate(value);
  }

  /** What the schema takes. */
  get shape(): Shape {
    return (this.#shape ??= Shape.of(this.describe('input')));
  }

  /** The JSON Schema of what goes in or comes out. It is "any" where the library cannot say. */
  describe(side: Side): JsonSchema {
    return (this.#described[side] ??= this.#ask(side));
  }

  #ask(side: Side): JsonSchema {
    const { jsonSchema, vendor } = this.#standard;
    try {
      return jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions: LENIENCE.get(vendor) }) ?? {};
    } catch {
      // The standard has a library throw for a schema that it cannot express.
      return {};
    }
  }
}
