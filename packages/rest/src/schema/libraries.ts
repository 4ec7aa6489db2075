import { asData } from '../formats/json-writer.ts';
import type { JsonSchema, Preprocessor } from './shape.ts';

/** What schemas take and JSON Schema has no type for. */
export type NativeType = 'bigint' | 'date' | 'file' | 'set' | 'map' | 'undefined';

/** How one description spells the parts that JSON Schema cannot express. */
export interface Vocabulary {
  /** `inner` describes the values of a set or a map. */
  native(type: NativeType, inner: JsonSchema): JsonSchema;
  preprocessed(preprocessor: Preprocessor): JsonSchema;
  /** Describes an inner schema of the same library, apart from the whole. */
  inner(schema: unknown): JsonSchema;
}

const NATIVE_TYPES = new Map<unknown, NativeType>([
  ['bigint', 'bigint'],
  ['date', 'date'],
  ['file', 'file'],
  ['blob', 'file'],
  ['set', 'set'],
  ['map', 'map'],
  ['undefined', 'undefined'],
  ['void', 'undefined'],
]);

/** By a library's name for the type, or by the name of a class. */
function nativeType(name: string | undefined): NativeType | undefined {
  return NATIVE_TYPES.get(name?.toLowerCase());
}

interface ZodSchema {
  readonly _zod: {
    readonly bag?: { readonly Class?: { readonly name: string } };
    readonly def: {
      readonly type: string;
      readonly in?: ZodSchema;
      readonly valueType?: ZodSchema;
      readonly values?: readonly unknown[];
      readonly shape?: Readonly<Record<string, ZodSchema>>;
      readonly transform?: (value: unknown, context: object) => unknown;
    };
    readonly optin?: string;
  };
}

function zodOptions(vocabulary: Vocabulary): Record<string, unknown> {
  const override = (part: { zodSchema: ZodSchema; jsonSchema: Record<string, unknown> }): void => {
    const { jsonSchema } = part;
    const { def, bag } = part.zodSchema._zod;
    const isBigints = def.type === 'literal' && def.values?.every((value) => typeof value === 'bigint');
    const type = isBigints ? 'bigint' : nativeType(def.type === 'custom' ? bag?.Class?.name : def.type);
    // A type that is there already is the user's own, from `meta()`.
    if (type !== undefined && (jsonSchema['type'] === undefined || type === 'file' || isBigints)) {
      Object.assign(jsonSchema, vocabulary.native(type, vocabulary.inner(def.valueType)));
    }
    if (isBigints) {
      delete jsonSchema['const'];
      jsonSchema['enum'] = def.values?.map(String);
    }
    const first = def.in?._zod.def;
    if (first?.type === 'transform') {
      const preprocessor: Preprocessor = (value) =>
        first.transform?.(value, { value, issues: [], addIssue() {} });
      Object.assign(jsonSchema, vocabulary.preprocessed(preprocessor));
    }
    // Zod throws at a bigint in any of these.
    for (const keyword of ['default', 'example', 'examples']) {
      if (jsonSchema[keyword] !== undefined) jsonSchema[keyword] = asData(jsonSchema[keyword]);
    }
  };
  return { unrepresentable: 'any', override };
}

interface ValibotSchema {
  readonly type: string;
  readonly class?: { readonly name: string };
  readonly value?: ValibotSchema;
}

function valibotOptions(vocabulary: Vocabulary): Record<string, unknown> {
  const describe = (schema: ValibotSchema | undefined): JsonSchema | undefined => {
    const type = nativeType(schema?.class?.name ?? schema?.type);
    return type && vocabulary.native(type, describeInner(schema?.value));
  };
  // Valibot's inner schemas cannot describe themselves.
  const describeInner = (schema: ValibotSchema | undefined): JsonSchema =>
    schema !== undefined && ['string', 'number', 'boolean'].includes(schema.type)
      ? { type: schema.type }
      : (describe(schema) ?? {});
  return {
    errorMode: 'ignore',
    overrideSchema: ({ valibotSchema }: { valibotSchema: ValibotSchema }) => describe(valibotSchema),
  };
}

interface ArkTypeFallback {
  readonly code: string;
  readonly base: JsonSchema;
  readonly domain?: string;
  readonly proto?: { readonly name: string };
}

function arkTypeOptions(vocabulary: Vocabulary): Record<string, unknown> {
  return {
    fallback({ code, base, domain, proto }: ArkTypeFallback) {
      const type = nativeType(proto?.name ?? domain ?? code);
      return type === undefined ? base : { ...base, ...vocabulary.native(type, {}) };
    },
  };
}

const OPTIONS = new Map([
  ['zod', zodOptions],
  ['valibot', valibotOptions],
  ['arktype', arkTypeOptions],
]);

/** The options that make a library use the vocabulary, and say "any" and not throw at any other such part. */
export function libraryOptions(vendor: string, vocabulary: Vocabulary): Record<string, unknown> | undefined {
  return OPTIONS.get(vendor)?.(vocabulary);
}

/** The members of a Zod object. Zod gives up on the whole if it fails at one, as when a default throws. */
export function zodMembers(schema: unknown): { name: string; schema: unknown; isRequired: boolean }[] {
  return Object.entries((schema as Partial<ZodSchema>)._zod?.def.shape ?? {}).map(([name, member]) => ({
    name,
    schema: member,
    isRequired: member._zod.optin === undefined,
  }));
}
