import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packages, root } from '../../scripts/workspaces.js';

const read = (name) => JSON.parse(readFileSync(join(root, name), 'utf8'));

test('the all-in-one package bundles every package, and has their optional peers', () => {
  const { bundleDependencies, peerDependencies } = read('package.json');
  expect(new Set(bundleDependencies)).toEqual(new Set(packages.map(({ name }) => name)));
  const optional = packages.flatMap(({ manifest }) =>
    Object.keys(manifest.peerDependenciesMeta ?? {}).map((name) => [name, manifest.peerDependencies[name]]),
  );
  const notBundled = optional.filter(([name]) => !bundleDependencies.includes(name));
  expect(peerDependencies).toEqual(Object.fromEntries(notBundled));
});

test('what the packages need at run time is hoisted, since npm bundles it from nowhere else', () => {
  const nested = Object.entries<{ dev?: true }>(read('package-lock.json').packages)
    .filter(
      ([path, { dev }]) => !dev && packages.some(({ folder }) => path.startsWith(`${folder}/node_modules/`)),
    )
    .map(([path]) => path);
  expect(nested, 'Add each to the root devDependencies, with the same range').toEqual([]);
});

test('the lock file names no registry, so that it works with any', () => {
  const sources = Object.values<{ resolved?: string }>(read('package-lock.json').packages);
  expect(sources.filter(({ resolved }) => resolved?.includes('://'))).toEqual([]);
});

test('a command that a test starts runs on the Node of the tests', () => {
  expect(execSync('node --version', { encoding: 'utf8' }).trim()).toBe(process.version);
});
