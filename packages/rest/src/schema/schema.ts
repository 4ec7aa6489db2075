import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { MaybePromise } from '../maybe-promise.ts';
import { type SchemaSide, describeShape, describeWire } from './describe.ts';
import type { JsonSchema, SchemaShape } from './shape.ts';

export type { SchemaSide };
export type Validation = StandardSchemaV1.Result<unknown>;

export function isStandardSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as Partial<StandardSchemaV1> | null)?.['~standard']?.validate === 'function';
}

/** A user's schema, with its JSON Schema worked out once, when it is first needed. */
export class Schema {
  readonly #schema: StandardSchemaV1;
  readonly #standard: StandardSchemaV1.Props;
  readonly #described: { [Key in SchemaSide]?: JsonSchema } = {};
  #shape: SchemaShape | undefined;

  constructor(schema: StandardSchemaV1) {
    this.#schema = schema;
    this.#standard = schema['~standard'];
  }

  validate(value: unknown): MaybePromise<Validation> {
    return this.#standard.validate(value);
  }

  /** What the schema takes. */
  get shape(): SchemaShape {
    return (this.#shape ??= describeShape(this.#schema));
  }

  /** The JSON Schema of what goes in or comes out, as it is sent. It is "any" where the library cannot say. */
  describe(side: SchemaSide): JsonSchema {
    return (this.#described[side] ??= describeWire(this.#schema, side));
  }
}
