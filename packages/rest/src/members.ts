/** An object whose keys came from a client. */
export type Members = Record<string, unknown>;

/** True for what a parser makes of an object, and false for lists, files, bytes and dates. */
export function isMembers(value: unknown): value is Members {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Assigns as `JSON.parse` does, so that `__proto__` is a key like any other. */
export function setMember(members: Members, key: string, value: unknown): void {
  if (key !== '__proto__') members[key] = value;
  else Object.defineProperty(members, key, { value, enumerable: true, writable: true, configurable: true });
}

/** A key that comes once holds its value, and one that is repeated holds a list of them. */
export function gatherMembers(entries: Iterable<readonly [string, unknown]>): Members {
  const members: Members = {};
  let lists: Map<string, unknown[]> | undefined;
  for (const [key, value] of entries) {
    const list = lists?.get(key);
    if (list !== undefined) list.push(value);
    else if (!Object.hasOwn(members, key)) setMember(members, key, value);
    else {
      const pair = [members[key], value];
      (lists ??= new Map()).set(key, pair);
      setMember(members, key, pair);
    }
  }
  return members;
}
