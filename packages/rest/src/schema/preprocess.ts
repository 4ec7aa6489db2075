import { isDeepStrictEqual } from 'node:util';
import { isThenable } from '../maybe-promise.ts';
import { isMembers, setMember } from '../members.ts';
import type { Preprocessor } from './shape.ts';

/**
 * What to give a schema that begins with a function of the user's. The function is tried on the value as it was
 * sent: what it reads for itself stays so, and what it only hands on is converted for the schema behind it.
 */
export function forPreprocessor(sent: unknown, preprocessor: Preprocessor, convert: () => unknown): unknown {
  let read: unknown;
  try {
    read = preprocessor(isMembers(sent) ? { ...sent } : Array.isArray(sent) ? [...sent] : sent);
  } catch {
    return convert();
  }
  if (isThenable(read)) {
    read.then(undefined, () => {});
    return sent;
  }
  // A function that puts one value in a list may be `Array.isArray(x) ? x : [x]`, but also `x.split(',')`.
  if (isDeepStrictEqual([sent], read)) return takesList(preprocessor, sent) ? convert() : sent;
  if (!isMembers(sent) || !isMembers(read)) return isHandedOn(sent, read) ? convert() : sent;
  const converted = convert();
  if (!isMembers(converted)) return converted;
  for (const [key, value] of Object.entries(sent)) {
    if (Object.hasOwn(read, key) && !isHandedOn(value, read[key])) setMember(converted, key, value);
  }
  return converted;
}

function isHandedOn(sent: unknown, read: unknown): boolean {
  return isDeepStrictEqual(sent, read) || (typeof sent === 'string' && read === sent.trim());
}

function takesList(preprocessor: Preprocessor, element: unknown): boolean {
  try {
    return isDeepStrictEqual(preprocessor([element]), [element]);
  } catch {
    return false;
  }
}
