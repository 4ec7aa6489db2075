// Installs and builds whatever is missing, so that `npm start`, `npm test` and `npm pack` work in a fresh clone.
// With --once, as `prepare` runs it, a checkout that has been built is left alone: adding a dependency or
// running a command with npx must not wait for a build, or fail on work in progress.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const has = (path) => existsSync(new URL(path, root));

function run(command, stdio) {
  const { status, output } = spawnSync(command, { cwd: root, shell: true, stdio, encoding: 'utf8' });
  if (status === 0) return;
  process.stderr.write(`${output?.join('') ?? ''}\`${command}\` failed\n`);
  process.exit(status ?? 1);
}

if (!(process.argv.includes('--once') && has('dist/exports'))) {
  // Without scripts, since `prepare` would build as well. The npm that runs this passes its own flags down, so
  // those that would misdirect an install are undone; and its stdout may be JSON, so progress goes to stderr.
  const flags = '--include=dev --ignore-scripts --global=false --dry-run=false';
  if (!has('node_modules/turbo')) run(`npm ci ${flags}`, ['ignore', process.stderr, process.stderr]);
  run('node scripts/turbo.js build build:root compile', 'pipe');
}
