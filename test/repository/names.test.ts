import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../../scripts/workspaces.js';

test('no two classes share a name', () => {
  const sources = execFileSync('git', ['ls-files', '*.ts', ':!:*/test/*', ':!:test/*'], {
    cwd: root,
    encoding: 'utf8',
  });
  const places = new Map();
  for (const path of sources.trim().split('\n')) {
    const source = readFileSync(join(root, path), 'utf8');
    for (const [, name] of source.matchAll(/^(?:export )?(?:abstract )?class (\w+)/gm))
      places.set(name, [...(places.get(name) ?? []), path]);
  }
  expect(places.size).toBeGreaterThan(100);
  expect([...places].filter(([, paths]) => paths.length > 1)).toEqual([]);
});
