// Turns the pending changesets into versions and changelogs. Changesets does not version the root of a
// monorepo, and ours bundles every package, so it takes the largest step that any of them takes.
import { execSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './workspaces.js';

const PLAN = '.cache/release-plan.json';
const run = (command) => execSync(command, { cwd: root, stdio: 'inherit' });

mkdirSync(join(root, '.cache'), { recursive: true });
run(`npx changeset status --output ${PLAN}`);
const { releases } = JSON.parse(readFileSync(join(root, PLAN), 'utf8'));
const step = ['major', 'minor', 'patch'].find((each) => releases.some(({ type }) => type === each));

if (step === undefined) {
  console.error('No changeset is pending. `npx changeset` adds one.');
  process.exit(1);
}
run('npx changeset version');
run(`npm version ${step} --no-git-tag-version`);
run('npm install --package-lock-only --ignore-scripts');
run('npm run format');
