import { type Members, setMember } from '../members.ts';

const BRACKETED = /^([^[]*)\[([^\]]*)\](.*)$/s;

/** Takes `address[city][name]` apart into `address` and `city[name]`. */
function split(key: string): readonly [head: string, rest: string] | undefined {
  const [, head, first, others] = BRACKETED.exec(key) ?? [];
  return head === undefined ? undefined : [head, `${first}${others}`];
}

function addTo(groups: Map<string, Members>, head: string, rest: string, value: unknown): void {
  const group = groups.get(head) ?? {};
  setMember(group, rest, value);
  groups.set(head, group);
}

/** Folds one level of `address[city]=Oslo` into an object, for the names that a schema declares. */
export function groupByName(members: Members, isDeclared: (key: string) => boolean): Members {
  if (!Object.keys(members).some((key) => key.includes('['))) return members;
  const grouped: Members = {};
  const groups = new Map<string, Members>();
  for (const [key, value] of Object.entries(members)) {
    const parts = isDeclared(key) ? undefined : split(key);
    if (parts !== undefined && isDeclared(parts[0])) addTo(groups, parts[0], parts[1], value);
    else setMember(grouped, key, value);
  }
  for (const [head, group] of groups) {
    // With both `tags=a` and `tags[]=b`, neither is dropped.
    if (Object.hasOwn(grouped, head)) group[''] = [grouped[head], group[''] ?? []].flat();
    setMember(grouped, head, group);
  }
  return grouped;
}

/**
 * The list that the rests of `tags[]=a` or `lines[0][sku]=a` spell, if they are all of that kind.
 * An index gives the order alone, so a large one costs nothing.
 */
export function groupByIndex(members: Members): unknown[] | undefined {
  const keys = Object.keys(members);
  if (keys.length === 0 || !keys.every((key) => /^$|^\d+(?:$|\[)/.test(key))) return undefined;
  const indexed: [index: string, element: unknown][] = [];
  const groups = new Map<string, Members>();
  for (const key of keys) {
    const parts = split(key);
    if (parts !== undefined) addTo(groups, parts[0], parts[1], members[key]);
    else if (key !== '') indexed.push([key, members[key]]);
  }
  const ordered = [...indexed, ...groups].sort(([left], [right]) => Number(left) - Number(right));
  return ordered.map(([, element]) => element).concat(members[''] ?? []);
}
