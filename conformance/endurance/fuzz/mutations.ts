import fc from 'fast-check';

/** Bytes on which parsers of every kind have tripped. Strings are Latin-1, one character to a byte. */
const HAZARDS = [
  ...'\0 \t \r \n \r\n \r\n\r\n \x7f \x80 \xa0 \xff \xc0\xaf \xef\xbb\xbf'.split(' '),
  ...' "\\%,;:=-+*/.?#@[]{}<>&'.split(''),
  ...'0 -1 00 1e3 0x10 2147483648 4294967296 9007199254740993 18446744073709551616 __proto__ constructor'.split(
    ' ',
  ),
];

type Mutation = (text: string) => string;

/** Each edit is plain data, which lets fast-check shrink a failure to the edits that matter. */
function mutations(words: readonly string[], samples: readonly string[]): fc.Arbitrary<Mutation> {
  const place = fc.noBias(fc.nat(65_535));
  const length = fc.integer({ min: 1, max: 12 });
  const word = fc.constantFrom(...words, ...HAZARDS);
  const byte = fc.nat(255).map((code) => String.fromCharCode(code));
  const edit = (removed: fc.Arbitrary<number>, change: fc.Arbitrary<(old: string) => string>) =>
    fc.tuple(place, removed, change).map(([where, count, replace]): Mutation => (text) => {
      const at = where % (text.length + 1);
      return text.slice(0, at) + replace(text.slice(at, at + count)) + text.slice(at + count);
    });
  const put = (texts: fc.Arbitrary<string>) => texts.map((text) => () => text);
  const tail = fc
    .tuple(fc.constantFrom(...samples), place)
    .map(([text, where]) => text.slice(where % text.length));
  return fc.oneof(
    { weight: 3, arbitrary: edit(fc.nat(2), put(word)) },
    { weight: 2, arbitrary: edit(fc.nat(1), put(byte)) },
    { weight: 2, arbitrary: edit(length, put(fc.constant(''))) },
    {
      weight: 1,
      arbitrary: edit(
        length,
        fc.constantFrom(2, 3, 200).map((times) => (old) => old.repeat(times)),
      ),
    },
    {
      weight: 1,
      arbitrary: edit(
        length,
        fc.constant((old) => old.toUpperCase()),
      ),
    },
    { weight: 1, arbitrary: edit(fc.constant(Infinity), put(fc.oneof(fc.constant(''), tail))) },
  );
}

/** One of the samples after up to four edits. `words` are those of the grammar at hand. */
export function mutated(samples: readonly string[], words: readonly string[] = []): fc.Arbitrary<string> {
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(mutations(words, samples), { maxLength: 4 }))
    .map(([sample, edits]) => edits.reduce((text, edit) => edit(text), sample));
}
