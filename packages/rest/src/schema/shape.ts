import { isMembers } from '../members.ts';

/** The keywords of JSON Schema 2020-12 that this package reads. */
export interface JsonSchema {
  readonly type?: string | readonly string[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
  readonly patternProperties?: Readonly<Record<string, JsonSchema>>;
  readonly pattern?: string;
  readonly format?: string;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly items?: JsonSchema | boolean;
  readonly prefixItems?: readonly JsonSchema[];
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly allOf?: readonly JsonSchema[];
  readonly $ref?: string;
  readonly $defs?: Readonly<Record<string, JsonSchema>>;
  readonly [keyword: string]: unknown;
}

/** One alternative of a schema: it has no union, intersection or reference at its top, and one type at most. */
export interface Branch extends JsonSchema {
  readonly type?: string;
  /** Ours: the class that holds a list or an object. */
  readonly collection?: 'set' | 'map';
  /** Ours: the number of the part's preprocessor. */
  readonly preprocessor?: number;
}

/** A function of the user's that sees a value before its schema does. */
export type Preprocessor = (value: unknown) => unknown;

/** What is known of a whole schema beyond its JSON Schema. */
interface Extras {
  /** By the number in a part's `preprocessor` keyword. */
  readonly preprocessors: readonly Preprocessor[];
  /** Whether some part wants a date, a bigint, a set or a map. */
  readonly hasNativeParts: boolean;
}

/** What all the parts of one schema share. */
interface Whole extends Extras {
  readonly root: JsonSchema;
  readonly parts: Map<unknown, SchemaShape>;
}

/**
 * What kinds of value one part of a JSON Schema takes. Inner parts are read on demand, so a schema may
 * recurse.
 */
export class SchemaShape {
  readonly branches: readonly Branch[];
  /** The alternatives that are objects. */
  readonly objects: readonly Branch[];
  /** The alternatives that are lists. */
  readonly lists: readonly Branch[];
  /** Whether some alternative says nothing of its type. */
  readonly allowsAnyType: boolean;
  /** Whether some alternative is a number that is not limited to a few choices. */
  readonly takesAnyInteger: boolean;
  readonly preprocessor: Preprocessor | undefined;
  readonly #types: ReadonlySet<string | undefined>;
  readonly #whole: Whole;
  readonly #unions = new Map<string, SchemaShape>();

  static of(root: JsonSchema, extras: Extras = { preprocessors: [], hasNativeParts: false }): SchemaShape {
    return new SchemaShape(root, { ...extras, root, parts: new Map() });
  }

  private constructor(schema: unknown, whole: Whole) {
    this.#whole = whole;
    this.branches = toBranches(schema, whole.root, []);
    this.objects = this.branches.filter(({ type }) => type === 'object');
    this.lists = this.branches.filter(({ type }) => type === 'array');
    this.#types = new Set(this.branches.map(({ type }) => type));
    this.allowsAnyType = this.#types.has(undefined);
    this.takesAnyInteger = this.branches.some(
      (branch) => (branch.type === 'number' || branch.type === 'integer') && choices(branch) === undefined,
    );
    this.preprocessor = this.branches
      .map((branch) => whole.preprocessors[branch.preprocessor ?? -1])
      .find(Boolean);
  }

  get hasNativeParts(): boolean {
    return this.#whole.hasNativeParts;
  }

  /** Whether some alternative has this type. */
  hasType(type: string): boolean {
    return this.#types.has(type);
  }

  /** Whether every alternative has this type. */
  hasOnlyType(type: string): boolean {
    return this.#types.size === 1 && this.#types.has(type);
  }

  /** Whether some alternative is an object or a list. */
  get nests(): boolean {
    return this.objects.length > 0 || this.lists.length > 0;
  }

  /** Whether some alternative names this member. */
  declares(key: string): boolean {
    return this.objects.some((branch) => declares(branch, key));
  }

  /** Whether some alternative may constrain this member. */
  constrains(key: string): boolean {
    return this.allowsAnyType || this.branches.some((branch) => declares(branch, key) || isOpen(branch));
  }

  member(branch: Branch, key: string): SchemaShape {
    return this.#part(memberSchema(branch, key));
  }

  /** What any of the alternatives that are lists takes at this index. */
  element(index: number): SchemaShape {
    const [first] = this.lists;
    if (this.lists.length < 2) return this.#part(first?.prefixItems?.[index] ?? first?.items);
    const name = String(this.lists.some(({ prefixItems = [] }) => index < prefixItems.length) && index);
    let union = this.#unions.get(name);
    if (union === undefined) {
      const anyOf = this.lists.map((branch) => branch.prefixItems?.[index] ?? branch.items);
      this.#unions.set(name, (union = this.#part({ anyOf: anyOf.filter((part) => part !== false) })));
    }
    return union;
  }

  #part(schema: unknown): SchemaShape {
    const { parts } = this.#whole;
    let part = parts.get(schema);
    if (part === undefined) parts.set(schema, (part = new SchemaShape(schema, this.#whole)));
    return part;
  }
}

function memberSchema(branch: Branch, key: string): unknown {
  if (declares(branch, key)) return branch.properties?.[key];
  const patterns = Object.entries(branch.patternProperties ?? {});
  return patterns.find(([pattern]) => matches(pattern, key))?.[1] ?? branch.additionalProperties;
}

/** Whether an object has a schema for members that it does not name, as a record has. */
export function isOpen(branch: Branch): boolean {
  return isMembers(branch.additionalProperties) || branch.patternProperties !== undefined;
}

const compiled = new Map<string, RegExp>();

/** Tests a schema's `pattern`. Libraries write the source of a regular expression, and leave out its flags. */
export function matches(pattern: string, text: string): boolean {
  let expression = compiled.get(pattern);
  if (expression === undefined) {
    try {
      expression = new RegExp(pattern, /\\[pPu]\{/.test(pattern) ? 'u' : '');
    } catch {
      expression = /^/;
    }
    compiled.set(pattern, expression);
  }
  return expression.test(text);
}

export function declares({ properties }: Branch, key: string): boolean {
  return properties !== undefined && Object.hasOwn(properties, key);
}

/** The values that a branch is limited to, if it is. */
export function choices(branch: Branch): readonly unknown[] | undefined {
  return 'const' in branch ? [branch.const] : branch.enum;
}

function toBranches(part: unknown, root: JsonSchema, within: readonly unknown[]): Branch[] {
  if (!isMembers(part)) return [{}];
  // A schema that has itself as an alternative adds nothing the second time.
  if (within.includes(part)) return [];
  const { $ref, anyOf, oneOf, allOf = [], ...own } = part as JsonSchema;
  const inner = (schema: unknown): Branch[] => toBranches(schema, root, [...within, part]);
  const constraints = allOf.map(inner);
  if ($ref !== undefined) constraints.push(inner(resolve($ref, root)));
  for (const union of [anyOf, oneOf]) if (union !== undefined) constraints.push(union.flatMap(inner));
  return constraints.reduce(
    (sofar, next) => sofar.flatMap((left) => next.map((right) => intersect(left, right))),
    splitByType(own),
  );
}

function splitByType(schema: JsonSchema): Branch[] {
  const types =
    schema.type ?? choices(schema as Branch)?.map((value) => (value === null ? 'null' : typeof value));
  if (types === undefined) return [schema as Branch];
  return Array.from(new Set([types].flat()), (type) => ({ ...schema, type }));
}

function intersect(left: Branch, right: Branch): Branch {
  if (left.properties === undefined || right.properties === undefined) return { ...left, ...right };
  return {
    ...left,
    ...right,
    properties: { ...left.properties, ...right.properties },
    required: [...(left.required ?? []), ...(right.required ?? [])],
  };
}

function resolve(reference: string, root: JsonSchema): unknown {
  if (!reference.startsWith('#')) return undefined;
  let part: unknown = root;
  for (const token of reference.split('/').slice(1)) {
    part = isMembers(part) ? part[token.replaceAll('~1', '/').replaceAll('~0', '~')] : undefined;
  }
  return part;
}
