import { type Members, isMembers, setMember } from '../members.ts';
import { readNative, takesText } from './scalars.ts';
import type { Branch, SchemaShape } from './shape.ts';
import { closestBranch } from './unions.ts';

/** Makes the dates, bigints, sets and maps that a schema wants from their spellings in JSON. Nothing else changes. */
export function revive(value: unknown, shape: SchemaShape): unknown {
  if (!shape.hasNativeParts || shape.allowsAnyType || shape.preprocessor !== undefined) return value;
  if (typeof value === 'string') return takesText(shape, value) ? value : (readNative(value, shape) ?? value);
  if (Number.isSafeInteger(value) && shape.hasType('bigint')) {
    return shape.hasType('number') || shape.hasType('integer') ? value : BigInt(value as number);
  }
  if (Array.isArray(value) && shape.lists.length > 0) {
    return asList(
      value.map((element, index) => revive(element, shape.element(index))),
      shape,
    );
  }
  if (!isMembers(value) || shape.objects.length === 0) return value;
  const branch = closestBranch(shape, () => value);
  const revived: Members = {};
  for (const key of Object.keys(value))
    setMember(revived, key, revive(value[key], shape.member(branch, key)));
  return asObject(revived, branch);
}

export function asList(elements: unknown[], { lists }: SchemaShape): unknown {
  return lists.every(({ collection }) => collection === 'set') ? new Set(elements) : elements;
}

export function asObject(members: Members, { collection }: Branch): unknown {
  return collection === 'map' ? new Map(Object.entries(members)) : members;
}
