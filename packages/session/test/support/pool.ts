import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** Runs a program of test/workers for one test, which fails if SIGTERM does not end it. `next` gives what it prints. */
export function runPool(program, args, cwd) {
  const child = spawn(process.execPath, [join(import.meta.dirname, '../workers', program), ...args], {
    cwd,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  // These run last to first.
  onTestFinished(() => void child.kill('SIGKILL'));
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    child,
    exited,
    next: async () => JSON.parse((await lines.next()).value),
  };
}

/** The body of the reply to a GET, on a connection of its own. */
export const ask = async (socketPath, path = '/') =>
  text((await once(get({ socketPath, path, agent: false }), 'response'))[0]);
