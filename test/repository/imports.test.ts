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

/** Lints these files under our configuration, and gives those that break the rule. */
function refusedBy(rule, files) {
  const cwd = scratch({ '.oxlintrc.json': readFileSync(join(root, '.oxlintrc.json')), ...files });
  const { status, stdout } = spawnSync(process.execPath, [toolPath('oxlint'), '--format', 'json'], {
    cwd,
    encoding: 'utf8',
  });
  expect(status).toBe(1);
  return JSON.parse(stdout)
    .diagnostics.filter(({ code }) => code.includes(rule))
    .map(({ filename }) => filename)
    .sort((one, other) => one.localeCompare(other));
}

test("the linter keeps session's protocols from sockets, and from the server that assembles them", () => {
  const refused = {
    'packages/session/src/http1/a.ts': "import type { Socket } from 'node:net'; export type Mine = Socket;",
    'packages/session/src/http1/b.ts': "export * from '@quayside/files';",
    'packages/session/src/http2/a.ts': "export * from '../server/listener.ts';",
    'packages/session/src/scgi/a.ts': "export * from 'node:tls';",
  };
  const files = { ...refused, 'packages/session/src/tls/a.ts': "export * from 'node:tls';" };
  expect(refusedBy('no-restricted-imports', files)).toEqual(Object.keys(refused));
});

test('the linter refuses an import circle, even one of types alone', () => {
  const files = {
    'packages/files/src/a.ts': "import type { B } from './b.ts'; export type A = B[];",
    'packages/files/src/b.ts': "import type { A } from './a.ts'; export interface B { a: A }",
  };
  expect(refusedBy('no-cycle', files)).toEqual(Object.keys(files));
});

test('the linter lets a package import the public API of http-core, and no other package of ours', () => {
  const lines = [...forbidden, ...allowed];
  const path = (index) => `packages/rest/src/case-${index}.ts`;
  const refused = refusedBy(
    'no-restricted-imports',
    Object.fromEntries(lines.map((line, index) => [path(index), line])),
  );
  expect(lines.filter((_, index) => refused.includes(path(index)))).toEqual(forbidden);
});

test.each(packages.filter(({ folder }) => /^packages\/(?!http-core|native)/.test(folder)))(
  '$name takes http-core as a peer, by a range, and needs no other package of ours',
  ({ manifest: { dependencies = {}, peerDependencies, peerDependenciesMeta = {} } }) => {
    const ours = Object.keys({ ...dependencies, ...peerDependencies }).filter(
      (name) => name.includes('quayside') && !peerDependenciesMeta[name]?.optional,
    );
    expect(ours).toEqual(['@quayside/http-core']);
    expect(peerDependencies['@quayside/http-core']).toMatch(/^\^/);
  },
);
