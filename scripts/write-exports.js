// Part of the root package's build: for each export path of each package, a module that re-exports it.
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
