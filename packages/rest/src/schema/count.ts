import { fault } from '../codes.ts';
import { isMembers } from '../members.ts';

/**
 * Bounds what reaches a schema. A validator cannot be told to stop at the first fault, and each that
 * it finds takes hundreds of bytes, where the value took two.
 */
export function checkCount(value: unknown, maxValues: number): void {
  const waiting = [value];
  let count = 1;
  while (waiting.length > 0) {
    const next = waiting.pop();
    const inner: readonly unknown[] = Array.isArray(next) ? next : isMembers(next) ? Object.values(next) : [];
    count += inner.length;
    if (count > maxValues) {
      throw fault('VALUE_TOO_LARGE', `The body holds more than the limit of ${maxValues} values`);
    }
    for (const each of inner) if (typeof each === 'object') waiting.push(each);
  }
}
