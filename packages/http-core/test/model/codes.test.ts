import { expect, test } from 'vitest';
import { documentedCodes } from '../../../../test/support/docs.ts';
import { FAULTS, MISUSES } from '../../src/model/codes.ts';

test('the docs list every code, with its status', () => {
  const rows = documentedCodes('errors.md');
  const faults = rows.filter((row) => row.length === 3).map(([code, status]) => [code, Number(status)]);
  expect(Object.fromEntries(faults)).toEqual(FAULTS);
  expect(rows.filter((row) => row.length === 2).map(([code]) => code)).toEqual(MISUSES);
});
