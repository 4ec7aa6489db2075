import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { toolPath } from '../../scripts/tools.js';
import { packages, root } from '../../scripts/workspaces.js';
import { scratch } from './scratch.ts';

const forbidden = [
  "export { files } from '@quayside/files';",
  "export * from '@quayside/session/gateway';",
  "import type { Hub } from '@quayside/push'; export type Mine = Hub;",
  "await import('@quayside/push/client');",
  "export * from 'quayside/session';",
  "export * from 'quayside/session/gateway';",
  "export * from '../../files/src/index.ts';",
  "export * from '../../../packages/session/dist/router/router.js';",
  "export * from '../../http-core/src/model/request.ts';",
  "export * from '../../../conformance/src/index.ts';",
];
const allowed = [
  "export * from '@quayside/http-core';",
  "export * from '@quayside/http-core/options';",
  "export * from './tree/builder.ts';",
];

test('the linter lets a package import the public API of http-core, and no other package of ours', () => {
  const lines = [...forbidden, ...allowed];
  const path = (index) => `packages/rest/src/case-${index}.ts`;
  const cwd = scratch({
    '.oxlintrc.json': readFileSync(join(root, '.oxlintrc.json')),
    ...Object.fromEntries(lines.map((line, index) => [path(index), line])),
  });
  const { status, stdout } = spawnSync(process.execPath, [toolPath('oxlint'), '--format', 'json'], {
    cwd,
    encoding: 'utf8',
  });
  const refused = JSON.parse(stdout)
    .diagnostics.filter(({ code }) => code.includes('no-restricted-imports'))
    .map(({ filename }) => filename);
  expect(lines.filter((_, index) => refused.includes(path(index)))).toEqual(forbidden);
  expect(status).toBe(1);
});

test.each(packages.filter(({ folder }) => /^packages\/(?!http-core)/.test(folder)))(
  '$name takes http-core as a peer, by a range, and needs no other package of ours',
  ({ manifest: { dependencies = {}, peerDependencies } }) => {
    const ours = Object.keys({ ...dependencies, ...peerDependencies }).filter((name) =>
      name.includes('quayside'),
    );
    expect(ours).toEqual(['@quayside/http-core']);
    expect(peerDependencies['@quayside/http-core']).toMatch(/^\^/);
  },
);
