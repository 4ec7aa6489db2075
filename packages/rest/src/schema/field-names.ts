import { type Members, setMember } from '../members.ts';
import { Misfit } from './misfit.ts';
import { type Branch, type SchemaShape, declares } from './shape.ts';

/** A field of a form or a query: what is still to be read of its name, and its value or values. */
type Field = readonly [rest: string, value: unknown];

/**
 * The fields below one name. Of `a[b][c]=1&a.d=2&a=3`, those below `a` are `[b][c]`, `.d` and the empty name.
 * Names are read a level at a time, because only the schema can tell a dot that nests from a dot in a name.
 */
export class NestedFields {
  readonly fields: Field[] = [];

  static of(members: Members): NestedFields {
    const nested = new NestedFields();
    for (const [key, value] of Object.entries(members)) nested.fields.push([`.${key}`, value]);
    return nested;
  }

  /** Whether every name goes on with an index or `[]`, or not at all. */
  get isList(): boolean {
    return this.fields.every(([rest]) => /^$|^\.?\[\d*\]|^\.\d+(?:$|[.[])/.test(rest));
  }

  /** Whether it is a list even with no schema to say so. In `qty[17]=2`, 17 is a key, and must not be lost. */
  get isPlainList(): boolean {
    if (!this.isList) return false;
    const indexes = new Set(this.fields.flatMap(([rest]) => /^\.?\[?(\d+)/.exec(rest)?.[1] ?? []));
    return Array.from(indexes, (_, index) => String(index)).every((index) => indexes.has(index));
  }

  /** The members of an object. A member with fields below it is a `NestedFields` in its turn. */
  toMembers(shape: SchemaShape, branch: Branch): Members {
    // A blank input, such as a hidden one, adds nothing to the members beside it.
    const named = this.fields.filter(([rest, value]) => rest !== '' || value !== '');
    const members: Members = {};
    for (const [name, value] of group(named, (rest) => splitMember(rest, shape, branch))) {
      setMember(members, name, value);
    }
    return members;
  }

  /** The elements of a list. An index only gives the order, so a large one allocates nothing. */
  toElements(element: SchemaShape): unknown[] {
    const indexed: Field[] = [];
    const appended: unknown[][] = [];
    const columns: Field[] = [];
    for (const [sent, value] of this.fields) {
      const rest = sent.replace(/^\.(?=\[)/, '');
      if (rest === '' || rest === '[]') appended.push([value].flat());
      else if (/^\[\d+\]|^\.\d+(?:$|[.[])/.test(rest)) indexed.push([rest, value]);
      else columns.push([rest, value]);
    }
    if (columns.length > 0) {
      if (columns.length < this.fields.length) throw needsIndexes();
      return toRows(columns, element);
    }
    const ordered = [...group(indexed, splitAnywhere)].sort(
      ([left], [right]) => Number(left) - Number(right),
    );
    return [...ordered.map(([, value]) => value), ...appended.flat()];
  }
}

type Split = readonly [name: string, rest: string];

function group(fields: readonly Field[], split: (rest: string) => Split): Map<string, unknown> {
  const groups = new Map<string, NestedFields>();
  for (const [whole, value] of fields) {
    const [name, rest] = split(whole);
    let nested = groups.get(name);
    if (nested === undefined) groups.set(name, (nested = new NestedFields()));
    nested.fields.push([rest, value]);
  }
  const values = new Map<string, unknown>();
  for (const [name, nested] of groups) {
    const [first] = nested.fields;
    values.set(name, nested.fields.length === 1 && first?.[0] === '' ? first[1] : nested);
  }
  return values;
}

/** Takes the first name off `[a][b]` or `.a.b`. */
function splitAnywhere(rest: string): Split {
  const found = /^\[([^\]]*)\](?=$|[.[])|^\.([^.[]*)/.exec(rest);
  if (found !== null) return [found[1] ?? found[2] ?? '', rest.slice(found[0].length)];
  if (rest === '') throw new Misfit('It is sent both as one value and as members');
  throw new Misfit('The brackets in the name of a field do not pair up');
}

function splitMember(rest: string, shape: SchemaShape, branch: Branch): Split {
  const names = Object.keys(branch.properties ?? {});
  if (!rest.startsWith('.')) {
    const bracketed = names.find((name) => name.includes(']') && rest.startsWith(`[${name}]`));
    return bracketed === undefined ? splitAnywhere(rest) : [bracketed, rest.slice(bracketed.length + 2)];
  }
  const key = rest.slice(1);
  if (declares(branch, key)) return [key, ''];
  let longest: string | undefined;
  for (const name of names) {
    if (!key.startsWith(name) || name.length < (longest?.length ?? 0)) continue;
    const next = key[name.length];
    if (next === '[' || (next === '.' && nestsAtDot(shape.member(branch, name), key.slice(name.length))))
      longest = name;
  }
  if (longest !== undefined) return [longest, key.slice(longest.length)];

  // The key of a record ends where its values can begin to nest, so `example.com` may be one key.
  const values = shape.member(branch, splitAnywhere(rest)[0]);
  const opening = values.objects.length > 0 ? /[.[]/ : holdsScalars(values) ? /\[\d*\]$/ : /\[/;
  const start = values.nests ? key.search(opening) : -1;
  return start === -1 ? [key, ''] : [key.slice(0, start), key.slice(start)];
}

/** Beside a list of strings `sort`, `sort.0` is an element, but `sort.order` is another field. */
function nestsAtDot(shape: SchemaShape, rest: string): boolean {
  return shape.nests && (!holdsScalars(shape) || /^\.\d+$/.test(rest));
}

function holdsScalars(shape: SchemaShape): boolean {
  const isScalar = (element: SchemaShape): boolean => !element.nests && !element.allowsAnyType;
  return (
    shape.objects.length === 0 &&
    shape.lists.every(({ prefixItems }) =>
      (prefixItems ?? [0]).every((_, index) => isScalar(shape.element(index))),
    )
  );
}

/**
 * Reads `lines[][sku]=a&lines[][sku]=b`, or the same without `[]`. Nothing marks where one element ends, so it is
 * taken only where the number of values shows that.
 */
function toRows(sent: readonly Field[], element: SchemaShape): NestedFields[] {
  const [branch] = element.objects;
  if (branch === undefined && !element.allowsAnyType) throw needsIndexes();
  const columns = sent.map(([whole, value]) => {
    const rest = whole.replace(/^\[\]/, '');
    const [name, inner] = splitMember(rest, element, branch ?? {});
    const isScalar = inner === '' && !element.member(branch ?? {}, name).nests;
    const isInEveryRow = isScalar && element.objects.every(({ required }) => required?.includes(name));
    return { rest, name, value, values: [value].flat(), isScalar, isInEveryRow };
  });
  if (!columns.some(({ name }) => element.constrains(name))) throw needsIndexes();
  const counted = columns.find(
    ({ isScalar, isInEveryRow }) => isInEveryRow || (isScalar && sent.length === 1),
  );
  const isOneValue = columns.length === 1 && columns[0]?.values.length === 1;
  if (counted === undefined && !isOneValue) throw needsIndexes();
  const length = counted?.values.length ?? 1;
  if (length > 1 && !columns.every(({ isScalar, values }) => isScalar && values.length === length)) {
    throw needsIndexes();
  }
  return Array.from({ length }, (_, index) => {
    const row = new NestedFields();
    for (const { rest, value, values } of columns)
      row.fields.push([rest, length === 1 ? value : values[index]]);
    return row;
  });
}

export function needsIndexes(): Misfit {
  return new Misfit(
    'The elements of this list cannot be told apart. Give each an index, as in lines[0][sku]',
  );
}
