import { fault } from '../codes.ts';
import { isMembers } from '../members.ts';

function valuesIn(value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  return value instanceof Set || value instanceof Map ? [...value.values()] : [];
}

/**
 * Limits how many values reach a schema. A validator cannot be told to stop at the first issue, and each
 * issue takes hundreds of bytes of memory, though the bad value may have taken two.
 */
export function checkValueCount(value: unknown, maxValues: number): void {
  const waiting = [value];
  let count = 1;
  const add = (inner: unknown): void => {
    if (++count > maxValues) {
      throw fault('VALUE_TOO_LARGE', `The body holds more than the limit of ${maxValues} values`);
    }
    if (typeof inner === 'object') waiting.push(inner);
  };
  while (waiting.length > 0) {
    const next = waiting.pop();
    if (isMembers(next)) {
      // `Object.values` would take several times as long.
      for (const key in next) add(next[key]);
    } else for (const each of valuesIn(next)) add(each);
  }
}
