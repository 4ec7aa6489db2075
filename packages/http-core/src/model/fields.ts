/** One field line, as its name and its value. */
export type Field = readonly [name: string, value: string];

/**
 * The fields of a message, in order and read-only. Names match in any letter case, and iterating
 * gives one pair for each line with the name in lower case.
 */
export interface Fields extends Iterable<[name: string, value: string]> {
  /** The values of all lines with this name, joined, or `null` when there is none. */
  get(name: string): string | null;
  /** The value of each line with this name. `Set-Cookie` must be read this way. */
  getAll(name: string): string[];
  has(name: string): boolean;
  entries(): IterableIterator<[name: string, value: string]>;
  /** Every line, with the name as it was spelt. */
  readonly raw: readonly Field[];
}

/** Fields as a caller writes them. A list gives one line for each value; `null` and `undefined` give none. */
export type FieldsInit =
  | Readonly<Record<string, string | number | readonly string[] | null | undefined>>
  | Iterable<readonly [name: string, value: string]>;

/** What every store of fields shares. A store gives `raw`, and may find a name faster than by reading it. */
export abstract class FieldStore implements Fields {
  abstract readonly raw: readonly Field[];

  get(name: string): string | null {
    const values = this.getAll(name);
    if (values.length < 2) return values[0] ?? null;
    // RFC 9110 §5.3 joins with a comma; RFC 9113 §8.2.3 joins cookies with a semicolon.
    return values.join(name.toLowerCase() === 'cookie' ? '; ' : ', ');
  }

  getAll(name: string): string[] {
    const wanted = name.toLowerCase();
    const values: string[] = [];
    for (const field of this.raw) {
      if (field[0].length === wanted.length && field[0].toLowerCase() === wanted) values.push(field[1]);
    }
    return values;
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  *entries(): IterableIterator<[name: string, value: string]> {
    for (const [name, value] of this.raw) yield [name.toLowerCase(), value];
  }

  [Symbol.iterator](): IterableIterator<[name: string, value: string]> {
    return this.entries();
  }

  [Symbol.for('nodejs.util.inspect.custom')](): readonly Field[] {
    return this.raw;
  }
}

export class FieldList extends FieldStore {
  readonly raw: readonly Field[];

  constructor(raw: readonly Field[]) {
    super();
    this.raw = raw;
  }
}

export const NO_FIELDS: Fields = new FieldList([]);

/** Gives request fields for lines that a host has already parsed. */
export function createFields(init: FieldsInit): Fields {
  return new FieldList(toLines(init));
}

export function toLines(init: FieldsInit): Field[] {
  if (init instanceof FieldStore) return [...init.raw];
  if (Symbol.iterator in init) return Array.from(init, ([name, value]) => [name, String(value)]);
  const lines: Field[] = [];
  for (const name of Object.keys(init)) {
    const value = init[name];
    if (value === null || value === undefined) continue;
    if (Array.isArray(value)) for (const each of value) lines.push([name, String(each)]);
    else lines.push([name, String(value)]);
  }
  return lines;
}

/**
 * Replaces each field that `changes` names: `null` removes it and `undefined` leaves it.
 * `Set-Cookie` lines are added instead, since each is a cookie of its own.
 */
export function mergeLines(lines: readonly Field[], changes: FieldsInit): Field[] {
  const added = toLines(changes);
  const replaced = added.map(([name]) => name.toLowerCase()).filter((name) => name !== 'set-cookie');
  replaced.push(...removedNames(changes));
  return lines.filter(([name]) => !replaced.includes(name.toLowerCase())).concat(added);
}

const NO_NAMES: readonly string[] = [];

/** The names, in lower case, to which `changes` gives `null`. */
export function removedNames(changes: FieldsInit): readonly string[] {
  let names = NO_NAMES;
  if (Symbol.iterator in changes) return names;
  for (const name of Object.keys(changes)) if (changes[name] === null) names = [...names, name.toLowerCase()];
  return names;
}

/** Whether a comma-separated value, such as that of `Connection`, lists this lower-case token. */
export function hasToken(value: string | null | undefined, token: string): boolean {
  if (value === token) return true;
  if (!value) return false;
  return value.split(',').some((member) => member.trim().toLowerCase() === token);
}
