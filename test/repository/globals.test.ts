import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { entries } from '../../scripts/workspaces.js';

// Looks at keys alone, in a process where Node has made none of its lazy globals yet.
const NEW_KEYS = `const before = Reflect.ownKeys(globalThis);
await import(process.argv[1]);
const added = Reflect.ownKeys(globalThis).filter((key) => !before.includes(key));
console.log(JSON.stringify(added.map((key) => 'new ' + String(key))));`;

async function changedBy(specifier, ...loadedFirst) {
  const flags = loadedFirst.map((name) => `--import=${name}`);
  const run = async (...program) =>
    JSON.parse((await promisify(execFile)(process.execPath, [...flags, ...program, specifier])).stdout);
  return [
    ...(await run('--input-type=module', '--eval', NEW_KEYS)),
    ...(await run(join(import.meta.dirname, 'programs/changed-globals.js'))),
  ];
}

test.each(entries)('importing $specifier changes no global', async ({ specifier }) => {
  // Whoever imports this path runs in Vitest, whose own globals are not ours to judge.
  const loadedFirst = specifier.endsWith('/vitest') ? ['vitest'] : [];
  expect(await changedBy(specifier, ...loadedFirst)).toEqual([]);
});

test.each([
  ['globalThis.ahoy = 1', 'new ahoy'],
  ['globalThis.fetch = () => {}', 'globalThis.fetch'],
  ['Array.prototype.at = () => {}', 'Array.prototype.at'],
  ['process.env.AHOY = 1', 'process.env.AHOY'],
  ['process.on("exit", () => {})', 'listeners of exit'],
])('the check notices %s', async (code, change) => {
  expect(await changedBy(`data:text/javascript,${code}`)).toContain(change);
});

test("the check notices undici's dispatcher", async () => {
  expect(await changedBy('undici')).toContain('globalThis.Symbol(undici.globalDispatcher.1)');
});
