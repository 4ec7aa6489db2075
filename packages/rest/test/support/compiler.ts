import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { root } from '../../../../scripts/workspaces.js';

const require = createRequire(import.meta.url);
const tscOf = (from) => join(dirname(from.resolve('typescript/package.json')), 'bin/tsc');

export const COMPILERS = {
  7: tscOf(require),
  5: tscOf(createRequire(require.resolve('openapi-types-generator'))),
};

/** Compiles these files as a user's project would, against the build. It gives the errors, and reads what was written. */
export function compile(files, { version = 7, ...options } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'quayside-types-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    types: ['node'],
    skipLibCheck: true,
    ...options,
  };
  const all = {
    ...files,
    'package.json': '{"type":"module"}',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(cwd, name), text);
  const { stdout, stderr } = spawnSync(process.execPath, [COMPILERS[version]], { cwd, encoding: 'utf8' });
  return { errors: stdout + stderr, read: (name) => readFileSync(join(cwd, name), 'utf8') };
}
