import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { FAILURES, MISUSES, REFUSALS } from '../src/errors.ts';

const page = readFileSync(new URL('../../../docs/push.md', import.meta.url), 'utf8');

function rowsUnder(heading) {
  const section = page.split(`\n### ${heading}\n`)[1].split('\n#')[0];
  return [...section.matchAll(/^\| `([A-Z_]+)` *\| ([^|]*?) *\|/gm)].map(([, code, second]) => [
    code,
    second,
  ]);
}

it('documents each code, and no other', () => {
  expect(rowsUnder('Misuse').map(([code]) => code)).toEqual(MISUSES);
  expect(rowsUnder('Failures').map(([code]) => code)).toEqual(FAILURES);
  expect(rowsUnder('Refused handshakes').map(([code, status]) => [code, Number(status)])).toEqual(
    Object.entries(REFUSALS),
  );
});
