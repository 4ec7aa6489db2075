import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** Starts a command as a user does, so from the build. */
export function launch(args, { cwd = process.cwd(), env = {}, name = 'quayside' } = {}) {
  const child = spawn(process.execPath, [join(import.meta.dirname, `../../bin/${name}.js`), ...args], {
    cwd,
    env: { ...process.env, PORT: '0', ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => (output[stream] += text));
  }
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));

  async function printed(pattern, stream = 'stdout') {
    while (!pattern.test(output[stream])) {
      const result = await Promise.race([once(child[stream], 'data'), ended]);
      if ('code' in result) throw new Error(`It ended before printing ${pattern}: ${result.stderr}`);
    }
    return pattern.exec(output[stream]);
  }
  return { child, ended, printed };
}

/** Starts `quayside serve` in a folder, and waits until it says where it listens. */
export async function serving(cwd, ...args) {
  const command = launch(['serve', ...args], { cwd });
  const [, url] = await command.printed(/ at (\S+)\n/, args.includes('json') ? 'stderr' : 'stdout');
  return { ...command, url };
}
