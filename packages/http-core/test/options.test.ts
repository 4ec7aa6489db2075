import { checkOptions, is, withDefaults } from '@quayside/http-core/options';
import { expect, test } from 'vitest';

const rules = { size: is.limit, wait: is.duration, key: is.function };

test.each([
  [{ sise: 1 }, 'f(): unknown option "sise". The options are size, wait, key'],
  [{ toString: 1 }, 'unknown option "toString"'],
  [{ size: -1 }, 'option "size" must be a whole number, 0 or more, or Infinity, not -1'],
  [{ wait: 2 ** 31 }, 'option "wait" must be milliseconds'],
  [{ wait: Number.NaN }, 'not NaN'],
  [{ key: 'hunter2' }, /not this string$/],
  [{ size: '5' }, 'not a string. Convert it with Number()'],
  [3000, 'the options must be an object, not 3000'],
])('%j is refused by name', (options, message) => {
  expect(() => checkOptions('f()', options, rules)).toThrow(message);
});

test('undefined asks for the default, and zero does not', () => {
  const options = { size: 0, wait: undefined };
  checkOptions('f()', options, rules);
  expect(withDefaults({ size: 5, wait: 6 }, options)).toEqual({ size: 0, wait: 6 });
});
