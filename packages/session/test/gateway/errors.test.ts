import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { GATEWAY_ERRORS } from '../../src/gateway/errors.ts';

test('docs/gateways.md lists each error code with its status, and no other', () => {
  const page = readFileSync(new URL('../../../../docs/gateways.md', import.meta.url), 'utf8');
  const documented = [...page.matchAll(/^\| `([A-Z_]+)` +\| (\d{3}) /gm)].map(([, code, status]) => [
    code,
    +status,
  ]);
  expect(documented).toEqual(Object.entries(GATEWAY_ERRORS).map(([code, [status]]) => [code, status]));
});
