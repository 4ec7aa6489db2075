import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeJson } from '../../src/codings.ts';

const parse = (text, maxDepth = 128) => decodeJson(Buffer.from(text), 'application/json', maxDepth);
const failure = (code, words = '') =>
  expect.objectContaining({ status: 400, code, message: expect.stringContaining(words) });

const depthOf = (value) =>
  typeof value === 'object' && value !== null ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;

test('UTF-8 and UTF-16, with or without a mark, give the same value', () => {
  const little = (text) => Buffer.from(text, 'utf16le');
  const encoders = fc.constantFrom(
    (text) => Buffer.from(text),
    little,
    (text) => little(text).swap16(),
  );
  fc.assert(
    fc.property(
      fc.json({ stringUnit: 'binary' }),
      encoders,
      fc.constantFrom('', '\ufeff'),
      (text, encode, mark) => {
        expect(decodeJson(encode(mark + text), 'application/json; charset=utf-8', 128)).toEqual(
          JSON.parse(text),
        );
      },
    ),
  );
});

test('UTF-32 needs no mark', () => {
  const bytes = Buffer.from(Uint32Array.from('"😀"', (character) => character.codePointAt(0)).buffer);
  expect(decodeJson(bytes, null, 1)).toBe('😀');
  expect(decodeJson(bytes.swap32(), null, 1)).toBe('😀');
});

test('a legacy charset is honoured when it is named, and refused when it is not', () => {
  const bytes = Buffer.from('"caf\xe9 \x80"', 'latin1');
  expect(decodeJson(bytes, 'Application/JSON;charset=ISO-8859-1', 1)).toBe('café €');
  expect(() => decodeJson(bytes, 'application/json', 1)).toThrow(failure('INVALID_TEXT', 'at byte 4'));
});

test('__proto__ is only a key', () => {
  const value = parse('{"__proto__":{"admin":true}}');
  expect([Object.keys(value), value.admin]).toEqual([['__proto__'], undefined]);
});

test.each([
  ['', 'it is empty'],
  ['{"a" 1}', 'expected ":" but found "1" at line 1, column 6'],
  ['{\r\n  "a": 1,\r\n}', 'expected a name in double quotes but found "}" at line 3, column 1'],
  ["{'a':1}", `expected a name in double quotes but found "'" at line 1, column 2`],
  ['[1,]', 'expected a value but found "]" at line 1, column 4'],
  ['[[], {}, [1 2]]', 'expected "," or "]" but found "2" at line 1, column 13'],
  ['{"a":NaN}', 'expected a value but found "N" at line 1, column 6'],
  ['{"a":[1', 'expected "," or "]" but found the end at line 1, column 8'],
  ['"a\nb"', 'expected a closing quote but found U+000A at line 1, column 3'],
  ['"C:\\dir"', 'expected a valid escape but found "\\" at line 1, column 4'],
  ['[“a”]', 'expected a value but found U+201C at line 1, column 2'],
  ['{} {}', 'expected the end but found "{" at line 1, column 4'],
])('%j is a 400 that says where', (text, words) => {
  expect(() => parse(text)).toThrow(failure('INVALID_JSON', words));
});

test('a stray character between any two tokens is found exactly', () => {
  fc.assert(
    fc.property(fc.jsonValue(), fc.nat(), (value, choice) => {
      const lines = JSON.stringify(value, null, 1).split('\n');
      const line = choice % lines.length;
      const text = lines.with(line, `${lines[line]}@`).join('\n');
      expect(() => parse(text)).toThrow(`found "@" at line ${line + 1}, column ${lines[line].length + 1}`);
    }),
  );
});

test('nesting is refused exactly past the limit, whatever the strings hold', () => {
  const awkward = fc.string({ unit: fc.constantFrom('[', '{', ']', '"', '\\') });
  fc.assert(
    fc.property(awkward, fc.jsonValue(), (text, inner) => {
      const sent = JSON.stringify([text, { [text]: inner }]);
      const depth = depthOf(JSON.parse(sent));
      expect(parse(sent, depth)).toEqual(JSON.parse(sent));
      expect(() => parse(sent, depth - 1)).toThrow(failure('NESTING_TOO_DEEP', `${depth - 1} levels`));
    }),
  );
});

test('huge bodies that are not valid do not exhaust the stack', () => {
  expect(() => parse('['.repeat(1e6))).toThrow(failure('NESTING_TOO_DEEP'));
  expect(() => parse('['.repeat(1e5), 1e6)).toThrow(failure('INVALID_JSON'));
  expect(() => parse(`"${'\\n'.repeat(1e6)}`)).toThrow(failure('INVALID_JSON', 'a closing quote'));
});

test('a body of nothing but brackets is refused before it fills the heap', () => {
  const list = (item) => Buffer.from(`[${Array(1_100_000).fill(item).join()}]`);
  expect(() => decodeJson(list('[]'), null, Infinity)).toThrow(
    expect.objectContaining({ status: 413, code: 'JSON_TOO_DENSE' }),
  );
  expect(decodeJson(list('[1,2]'), null, 128)).toHaveLength(1_100_000);
});
