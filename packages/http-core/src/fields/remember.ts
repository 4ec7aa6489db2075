const MOST_ENTRIES = 128;
const LONGEST_VALUE = 256;

/** Keeps what `parse` made of the field values seen lately. Clients repeat a few, and may invent any number. */
export function remember<Parsed>(parse: (value: string) => Parsed): (value: string) => Parsed {
  const known = new Map<string, Parsed>();
  return (value) => {
    const found = known.get(value);
    if (found !== undefined) return found;
    if (value.length > LONGEST_VALUE) return parse(value);
    // A field value is a slice of a whole read, which keeping it would keep too.
    const copy = structuredClone(value);
    const parsed = parse(copy);
    if (known.size === MOST_ENTRIES) known.clear();
    known.set(copy, parsed);
    return parsed;
  };
}
