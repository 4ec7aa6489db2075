const isBlank = (character: string | undefined): boolean => character === ' ' || character === '\t';

/** A field value without its padding. `trim()` would also take 0xA0, which is the last byte of many UTF-8 characters. */
export function trimFieldValue(value: string): string {
  let start = 0;
  let end = value.length;
  while (isBlank(value[start])) start++;
  while (end > start && isBlank(value[end - 1])) end--;
  return value.slice(start, end);
}
