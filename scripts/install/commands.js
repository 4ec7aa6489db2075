import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { env } from './project.js';

const command = (project, name) => project.path('node_modules/.bin', name);

export function checkVersion(project, name) {
  assert.match(project.run(command(project, name), '--version'), /^\d+\.\d+\.\d+/);
}

/** Serves a folder with `quayside serve`, judges that server with `quayside-conform`, and stops it. */
export async function useCommands(project) {
  checkVersion(project, 'quayside');
  project.write('site/index.html', '<h1>Installed</h1>');
  const server = spawn(command(project, 'quayside'), ['serve', 'site', '--port', '0', '--log', 'off'], {
    cwd: project.folder,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(server, 'exit');
  try {
    const { value: banner = '' } = await createInterface(server.stdout)[Symbol.asyncIterator]().next();
    assert.match(banner, /^Serving /);
    const url = banner.split(' ').at(-1);
    assert.equal(await (await fetch(url)).text(), '<h1>Installed</h1>');
    project.run(command(project, 'quayside-conform'), url, '--only', 'host.*');
    project.run(command(project, 'quayside-conform'), 'load', url, '--duration', '1', '--connections', '2');
  } finally {
    server.kill('SIGINT');
  }
  assert.deepEqual(await exited, [0, null]);
}
