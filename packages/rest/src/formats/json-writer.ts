import { misuse } from '../codes.ts';
import { type Members, gatherMembers, isMembers, setMember } from '../members.ts';

// An iterator can be read once, and a format may look at a value before it writes it.
const drained = new WeakMap<object, unknown[]>();

/** `JSON.stringify`, with a spelling for what that would throw at or flatten to `{}`, or else an error. */
export function writeJson(value: unknown): string {
  // A replacer makes `JSON.stringify` several times slower, so it is used only where it could matter.
  try {
    const text = JSON.stringify(value) ?? 'null';
    if (!text.includes('{}') || isPlain(value)) return text;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  return JSON.stringify(value, (key, member: unknown) => spell(member, key)) ?? 'null';
}

/** The value as JSON sees it, so that every format sends the same data: dates are strings, and so on. */
export function asData(value: unknown): unknown {
  return JSON.parse(writeJson(value));
}

function isPlain(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Date) return true;
  if ('toJSON' in value) return false;
  return Array.isArray(value)
    ? value.every(isPlain)
    : isMembers(value) && Object.values(value).every(isPlain);
}

/** Whether a value is written as a list. */
export function isList(value: unknown): value is Iterable<unknown> {
  return Array.isArray(value) || ((value instanceof Set || isIterator(value)) && !showsMembers(value));
}

/** Whether JSON has something to write of an object as it is, so that it is not flattened to `{}`. */
function showsMembers(value: object): boolean {
  return Object.values(value).some((member) => member !== undefined && typeof member !== 'function');
}

function isIterator(value: unknown): value is IterableIterator<unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return Symbol.iterator in value && 'next' in value && typeof value.next === 'function';
}

/** What stands for one value in JSON. Its members are left as they are. */
export function spell(value: unknown, key = ''): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  if (Symbol.iterator in value && !ArrayBuffer.isView(value) && showsMembers(value)) return value;
  if (value instanceof Set) return [...value];
  if (value instanceof Map) return fromMap(value, key);
  if (isIterator(value)) {
    if (!drained.has(value)) drained.set(value, [...value]);
    return drained.get(value);
  }
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  switch (kind) {
    case 'RegExp':
      return (value as RegExp).toString();
    case 'Headers':
    case 'URLSearchParams':
    case 'FormData':
      return gatherMembers(value as Iterable<[string, unknown]>);
    case 'File':
    case 'Blob':
      throw unwritable(`a ${kind}`, key, "Return it alone, or use produces: ['multipart/form-data']");
    case 'Promise':
      throw unwritable('a Promise', key, 'Await it');
    case 'Object':
    case 'Number':
    case 'String':
    case 'Boolean':
      return value;
    default:
      if (ArrayBuffer.isView(value) && kind !== 'DataView') return value;
      if (Object.keys(value).length > 0) return value;
      throw unwritable(`an object of the class ${kind}`, key, 'Return the data that it holds');
  }
}

function fromMap(map: ReadonlyMap<unknown, unknown>, at: string): Members {
  const members: Members = {};
  for (const [key, value] of map) {
    const name = key instanceof Date ? key.toJSON() : String(key);
    if ((Object(key) === key && !(key instanceof Date)) || Object.hasOwn(members, name)) {
      throw unwritable('a Map whose keys are not distinct as strings', at, 'Return its entries');
    }
    setMember(members, name, value);
  }
  return members;
}

function unwritable(what: string, key: string, advice: string): TypeError {
  const where = key === '' ? 'is' : `has, as "${key}",`;
  return misuse('INVALID_RESULT', `A handler's result ${where} ${what}, which JSON cannot hold. ${advice}`);
}
