// Installs and builds whatever is missing, so that `npm start` and `npm test` work in a fresh clone.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const root = new URL('..', import.meta.url);

function run(command, stdio) {
  const { status, stdout, stderr } = spawnSync(command, { cwd: root, shell: true, stdio });
  if (status === 0) return;
  process.stderr.write(`${stdout ?? ''}${stderr ?? ''}\`${command}\` failed\n`);
  process.exit(status ?? 1);
}

if (!existsSync(new URL('node_modules/turbo', root))) run('npm ci --include=dev', 'inherit');
run('npm run build', 'pipe');
