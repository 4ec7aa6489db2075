import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

// In a run of its own, since it must skip tests, and ours may not.
test('the checks can be registered as vitest tests', async () => {
  const vitest = fileURLToPath(new URL('../../node_modules/vitest/vitest.mjs', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [vitest, 'run', '--reporter=json'], {
    cwd: new URL('vitest-entry/', import.meta.url),
  });
  expect(JSON.parse(stdout)).toMatchObject({ numPassedTests: 4, numPendingTests: 2, numFailedTests: 0 });
}, 60_000);
