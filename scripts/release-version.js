// Turns the pending changesets into versions and changelogs. Changesets does not version the root of a
// monorepo, and ours bundles every package, so it takes the largest step that any of them takes.
import { execSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packages, root } from './workspaces.js';

const CORE = '@quayside/http-core';
const PLAN = '.cache/release-plan.json';
const run = (command) => execSync(command, { cwd: root, stdio: 'inherit' });

/** Changesets raises the development range of a package released with http-core, but not its peer range. */
function raisePeerRange({ folder }) {
  const path = join(root, folder, 'package.json');
  const manifest = JSON.parse(readFileSync(path, 'utf8'));
  if (manifest.peerDependencies?.[CORE] === undefined) return;
  manifest.peerDependencies[CORE] = manifest.devDependencies[CORE];
  writeFileSync(path, `${JSON.stringify(manifest, null, 2)}\n`);
}

mkdirSync(join(root, '.cache'), { recursive: true });
run(`npx changeset status --output ${PLAN}`);
const { releases } = JSON.parse(readFileSync(join(root, PLAN), 'utf8'));
const step = ['major', 'minor', 'patch'].find((each) => releases.some(({ type }) => type === each));

if (step === undefined) {
  console.error('No changeset is pending. `npx changeset` adds one.');
  process.exit(1);
}
run('npx changeset version');
packages.forEach(raisePeerRange);
run(`npm version ${step} --no-git-tag-version`);
run('npm install --package-lock-only --ignore-scripts');
run('npm run format');
