// Part of the root package's build: for each export path of each package, a module that re-exports it.
// package.json lists these under `sideEffects`. Otherwise esbuild drops such a module together with the call that
// initializes what it re-exports, if that is also reached by an `import()`.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { entries, root } from './workspaces.js';

const folder = join(root, 'dist/exports');

rmSync(folder, { recursive: true, force: true });
for (const { specifier, subpath } of entries) {
  const path = join(folder, subpath);
  mkdirSync(dirname(path), { recursive: true });
  for (const extension of ['.js', '.d.ts'])
    writeFileSync(path + extension, `export * from '${specifier}';\n`);
}
