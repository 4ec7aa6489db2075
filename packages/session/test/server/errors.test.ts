import { expect, test } from 'vitest';
import { documentedCodes } from '../../../../test/support/docs.ts';
import { SETUP_ERRORS } from '../../src/setup-errors.ts';

test('the docs list every set-up error', () => {
  expect(documentedCodes('server.md').map(([code]) => code)).toEqual(SETUP_ERRORS);
});
