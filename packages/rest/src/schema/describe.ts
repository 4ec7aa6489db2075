import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { asData } from '../formats/json-writer.ts';
import { type NativeType, type Vocabulary, libraryOptions, zodMembers } from './libraries.ts';
import { type JsonSchema, type Preprocessor, SchemaShape } from './shape.ts';

export type SchemaSide = 'input' | 'output';

type Spelling = Omit<Vocabulary, 'inner'>;

function onTheWire(type: NativeType, inner: JsonSchema): JsonSchema {
  return {
    bigint: { type: 'string', pattern: String.raw`^-?\d+$` },
    date: { type: 'string', format: 'date-time' },
    file: { type: 'string', format: 'binary' },
    set: { type: 'array', uniqueItems: true, items: inner },
    map: { type: 'object', additionalProperties: inner },
    undefined: {},
  }[type];
}

/** The JSON Schema of a value as it is sent: a date is a string, and so on. */
export function describeWire(schema: StandardSchemaV1, side: SchemaSide): JsonSchema {
  return describe(schema, side, { native: onTheWire, preprocessed: () => ({}) }, []);
}

/** What a schema wants to be given. Beside JSON's types it has `bigint`, `date`, `file` and `undefined`. */
export function describeShape(schema: StandardSchemaV1): SchemaShape {
  const preprocessors: Preprocessor[] = [];
  let hasNativeParts = false;
  const spelling: Spelling = {
    native(type, inner) {
      hasNativeParts ||= type !== 'file' && type !== 'undefined';
      return type === 'set' || type === 'map' ? { ...onTheWire(type, inner), collection: type } : { type };
    },
    preprocessed: (preprocessor) => ({ preprocessor: preprocessors.push(preprocessor) - 1 }),
  };
  const root = describe(schema, 'input', spelling, []);
  return SchemaShape.of(root, { preprocessors, hasNativeParts });
}

/** `within` is the schemas that are being described around this one, which may hold itself. */
function describe(
  schema: unknown,
  side: SchemaSide,
  spelling: Spelling,
  within: readonly unknown[],
): JsonSchema {
  if (schema === undefined || within.includes(schema)) return {};
  const { jsonSchema, vendor } = (schema as StandardSchemaV1)['~standard'] as StandardSchemaV1.Props &
    Partial<StandardJSONSchemaV1.Props>;
  const inner = (part: unknown): JsonSchema => {
    const { $schema: _dialect, ...described } = describe(part, side, spelling, [...within, schema]);
    // Its references would point into the wrong document.
    return JSON.stringify(described).includes('"$ref"') ? {} : described;
  };
  try {
    const options = libraryOptions(vendor, { ...spelling, inner });
    return asData(
      jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions: options }) ?? {},
    ) as JsonSchema;
  } catch {
    // The standard has a library throw for a schema that it cannot express.
    const members = zodMembers(schema);
    if (members.length === 0) return {};
    return {
      type: 'object',
      properties: Object.fromEntries(members.map((member) => [member.name, inner(member.schema)])),
      required: members.filter(({ isRequired }) => isRequired).map(({ name }) => name),
    };
  }
}
