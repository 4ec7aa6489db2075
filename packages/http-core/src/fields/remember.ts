const MAX_ENTRIES = 128;
const MAX_VALUE_LENGTH = 256;

/** Memoizes `parse` for recent field values. Most clients repeat a few, but the cache is bounded against any. */
export function remember<Parsed>(parse: (value: string) => Parsed): (value: string) => Parsed {
  const known = new Map<string, Parsed>();
  return (value) => {
    const found = known.get(value);
    if (found !== undefined) return found;
    if (value.length > MAX_VALUE_LENGTH) return parse(value);
    // A field value is a slice of the string of a whole read. Cache a copy, so that the rest can be freed.
    const copy = structuredClone(value);
    const parsed = parse(copy);
    if (known.size === MAX_ENTRIES) known.clear();
    known.set(copy, parsed);
    return parsed;
  };
}
