import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FieldList, mergeLines } from '../../src/model/fields.ts';
import { ReplyFields } from '../../src/model/reply-fields.ts';

const NAMES = [
  'Vary',
  'vary',
  'Set-Cookie',
  'Cookie',
  'Date',
  'Upgrade',
  'Connection',
  'Content-Length',
  'Transfer-Encoding',
  '7',
  'X'.repeat(70),
  'a b',
];
const name = fc.constantFrom(...NAMES);
const value = fc.constantFrom('1', '2', 'close', '', 'a\r\nb');
const changes = fc.oneof(
  fc.array(fc.tuple(name, value), { maxLength: 3 }),
  fc.dictionary(
    name,
    fc.oneof(value, fc.constant(null), fc.constant(undefined), fc.array(value, { maxLength: 2 })),
    { maxKeys: 3 },
  ),
);

function attempt(make) {
  try {
    return make();
  } catch (error) {
    return error.code;
  }
}

test('merging step by step gives what checking and laying out the merged lines afresh would', () => {
  fc.assert(
    fc.property(fc.array(changes, { maxLength: 5 }), (steps) => {
      let fields = new ReplyFields([]);
      for (const step of steps) {
        const expected = attempt(() => new ReplyFields(mergeLines(fields.raw, step)));
        const merged = attempt(() => fields.merge(step));
        // A spread shows the layout too, which iterating the fields would not.
        expect({ ...Object(merged) }).toEqual({ ...Object(expected) });
        if (typeof merged !== 'string') fields = merged;
        expect(NAMES.map((each) => fields.get(each))).toEqual(
          NAMES.map((each) => new FieldList(fields.raw).get(each)),
        );
      }
    }),
    { numRuns: 500 },
  );
});
