import { isMembers } from '../members.ts';

/** The keywords of JSON Schema 2020-12 that this package reads. */
export interface JsonSchema {
  readonly type?: string | readonly string[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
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
}

/** What kinds of value one part of a JSON Schema takes. It unfolds on demand, so a schema may recurse. */
export class Shape {
  readonly branches: readonly Branch[];
  readonly #root: JsonSchema;
  readonly #parts: Map<unknown, Shape>;

  static of(root: JsonSchema): Shape {
    return new Shape(root, root, new Map());
  }

  private constructor(schema: unknown, root: JsonSchema, parts: Map<unknown, Shape>) {
    this.#root = root;
    this.#parts = parts;
    this.branches = unfold(schema, root, []);
  }

  /** Whether some alternative says nothing of its type. */
  get isOpen(): boolean {
    return this.branches.some(({ type }) => type === undefined);
  }

  /** Whether some alternative has this type. */
  names(type: string): boolean {
    return this.branches.some((branch) => branch.type === type);
  }

  /** Whether some alternative may have a say about this member. */
  governs(key: string): boolean {
    return (
      this.isOpen ||
      this.branches.some((branch) => declares(branch, key) || isMembers(branch.additionalProperties))
    );
  }

  member(branch: Branch, key: string): Shape {
    return this.#part(declares(branch, key) ? branch.properties?.[key] : branch.additionalProperties);
  }

  element(branch: Branch, index: number): Shape {
    return this.#part(branch.prefixItems?.[index] ?? branch.items);
  }

  #part(schema: unknown): Shape {
    let part = this.#parts.get(schema);
    if (part === undefined) this.#parts.set(schema, (part = new Shape(schema, this.#root, this.#parts)));
    return part;
  }
}

export function declares({ properties }: Branch, key: string): boolean {
  return properties !== undefined && Object.hasOwn(properties, key);
}

/** The values that a branch is limited to, if it is. */
export function choices(branch: Branch): readonly unknown[] | undefined {
  return 'const' in branch ? [branch.const] : branch.enum;
}

function unfold(part: unknown, root: JsonSchema, within: readonly unknown[]): Branch[] {
  if (!isMembers(part)) return [{}];
  // A schema that has itself as an alternative adds nothing the second time.
  if (within.includes(part)) return [];
  const { $ref, anyOf, oneOf, allOf = [], ...own } = part as JsonSchema;
  const inner = (schema: unknown): Branch[] => unfold(schema, root, [...within, part]);
  const demands = allOf.map(inner);
  if ($ref !== undefined) demands.push(inner(resolve($ref, root)));
  for (const union of [anyOf, oneOf]) if (union !== undefined) demands.push(union.flatMap(inner));
  return demands.reduce(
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
