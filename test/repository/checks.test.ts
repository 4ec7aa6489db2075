// The checks of CI must be able to fail.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { toolPath } from '../../scripts/tools.js';
import { root } from '../../scripts/workspaces.js';
import { scratch } from './scratch.ts';

const fence = (tag, code) => `\`\`\`${tag}\n${code}\n\`\`\`\n`;

function checkDocs(pages) {
  const args = [join(root, 'scripts/check-docs.js'), ...Object.keys(pages)];
  const { status, stderr } = spawnSync(process.execPath, args, { cwd: scratch(pages), encoding: 'utf8' });
  return { status, places: (stderr.match(/^\S+\.md:\d+/gm) ?? []).sort() };
}

test('sound samples and links pass', { timeout: 120_000 }, () => {
  const augmented =
    "import 'quayside/http-core';\ndeclare module 'quayside/http-core' { interface User { id: TYPE } }";
  const pages = {
    'a.md': `# The \`send()\` & co\n\n[b](b.md#twice-1) [top](#the-send--co) [away](https://example.com/#x)\n`,
    'b.md': `## Twice\n## Twice\n${fence('sh', '[not](a-link)')}${fence('ts', augmented.replace('TYPE', 'string'))}`,
    'c.md': fence('ts', augmented.replace('TYPE', 'number')),
  };
  expect(checkDocs(pages)).toEqual({ status: 0, places: [] });
});

test('each broken sample and link is reported with its line', { timeout: 120_000 }, () => {
  const pages = {
    'anchor.md': '# Here\n\n[there](#there)\n',
    'file.md': '| A |\n| - |\n| ![gone](gone.png) |\n',
    'hidden.md': fence('ts', '// @ts-nocheck\nmissing();'),
    'js.md': fence('js', 'missing();'),
    'nested.md': '- Item\n\n  ```ts\n  missing();\n  ```\n',
    'ts.md': `Text\n\n${fence('ts', "import { serve } from '@quayside/session';\nawait serve(42);")}`,
    'untagged.md': fence('', 'missing();'),
  };
  expect(checkDocs(pages)).toEqual({
    status: 1,
    places: ['anchor.md:3', 'file.md:3', 'hidden.md:1', 'js.md:2', 'nested.md:4', 'ts.md:5', 'untagged.md:1'],
  });
});

test.each([
  ["test('runs', () => {})", 0],
  ["describe.skipIf(true)('group', () => test('left out', () => {}))", 1],
  ["test('left out', ({ skip }) => skip())", 1],
  ["test.todo('left out')", 1],
])('in CI, %s exits %i', { timeout: 120_000 }, (code, expected) => {
  const cwd = scratch({
    'test/support/seed.ts': '',
    'test/case.test.ts': `test('other', () => {});\n${code}`,
  });
  const args = [
    toolPath('vitest'),
    'run',
    '--globals',
    '--root',
    cwd,
    '--config',
    join(root, 'vitest.config.js'),
  ];
  const { status, stderr } = spawnSync(process.execPath, args, {
    cwd,
    env: { ...process.env, CI: 'true' },
    encoding: 'utf8',
  });
  expect({ status, named: stderr.includes('left out') }).toEqual({ status: expected, named: expected === 1 });
});
