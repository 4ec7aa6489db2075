import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { toolPath } from '../tools.js';
import { root } from '../workspaces.js';
import { run } from './project.js';

/** Runs publint and arethetypeswrong on a tarball. */
export function lintTarball(tarball, exportPaths) {
  run(root, process.execPath, toolPath('publint'), 'run', tarball, '--strict');
  // There is no CommonJS build, as Node's `require` loads ES modules. That is tried for real in usage.js.
  const flags = ['--profile', 'esm-only', '--no-definitely-typed', '--entrypoints', ...exportPaths];
  run(root, process.execPath, toolPath('@arethetypeswrong/cli', 'attw'), tarball, ...flags);
}

/** An installed package has its README and the licence, and a source map leads from each module to its source. */
export function checkContents(folder) {
  assert.ok(existsSync(join(folder, 'README.md')), `${folder} has no README.md`);
  const [licence, ours] = [folder, root].map((each) => readFileSync(join(each, 'LICENSE'), 'utf8'));
  assert.equal(licence, ours, `${folder} has another LICENSE than the repository`);

  const modules = readdirSync(join(folder, 'dist'), { recursive: true })
    .filter((name) => /\.(js|d\.ts)$/.test(name) && !name.startsWith('exports/'))
    .map((name) => join(folder, 'dist', name));
  assert.notEqual(modules.length, 0, `${folder} has no build`);
  for (const module of modules) {
    for (const source of JSON.parse(readFileSync(`${module}.map`, 'utf8')).sources) {
      assert.ok(
        existsSync(join(dirname(module), source)),
        `${module} is stale, or its source was not packed`,
      );
    }
  }
}
