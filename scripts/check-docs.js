// Type-checks the code samples of the manual and follows its links: `node scripts/check-docs.js [PAGE...]`.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { checkLinks } from './docs/links.js';
import { readPage } from './docs/page.js';
import { checkSamples } from './docs/samples.js';
import { root } from './workspaces.js';

function findPages() {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard', '*README.md', 'docs/*.md'];
  const names = execFileSync('git', args, { cwd: root, encoding: 'utf8' }).split('\0').filter(Boolean);
  return names.map((name) => join(root, name)).filter((path) => existsSync(path));
}

const given = process.argv.slice(2).map((path) => resolve(path));
const pages = (given.length > 0 ? given : findPages()).map(readPage);
const samples = checkSamples(pages);
const faults = [...pages.flatMap(checkLinks), ...samples.faults];

for (const { path, line, message } of faults) console.error(`${relative('.', path)}:${line}: ${message}`);
console.log(`Checked ${pages.length} pages with ${samples.count} samples: ${faults.length} faults`);
if (faults.length > 0) process.exitCode = 1;
