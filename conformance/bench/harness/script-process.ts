import { spawnSync } from 'node:child_process';
import { basename, dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Subprocess } from '../../launchers/subprocess.ts';
import type { Setup } from '../servers/setup.ts';
import type { Query } from './child.ts';
import type { Memory, Server } from './server.ts';

const CHILD = fileURLToPath(new URL('./child.js', import.meta.url));
const HANG_TIMEOUT = 30_000;

export function bunVersion(): string | undefined {
  const { status, stdout } = spawnSync('bun', ['--version'], { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

/**
 * Runs `servers/<app>/<name>` in a new process: of Bun for the server `bun`, and otherwise of Node.
 * With `profile`, it writes a CPU profile there as it ends.
 */
export async function launchScript(
  app: string,
  name: string,
  setup: Setup,
  profile?: string,
): Promise<Server> {
  const startedAt = performance.now();
  const flags = profile
    ? ['--cpu-prof', `--cpu-prof-dir=${dirname(profile)}`, `--cpu-prof-name=${basename(profile)}`]
    : [];
  const runtime = name === 'bun' ? 'bun' : process.execPath;
  const child = new Subprocess(runtime, [...flags, CHILD, app, name, JSON.stringify(setup)], {
    env: { NODE_ENV: 'production', QUAYSIDE_TRANSPORT: setup.transport ?? 'node' },
    ipc: true,
    showErrors: true,
  });
  // A signal would end it before it has written its profile.
  const stop = () => child.stop('disconnect');

  function ask<Value>(query: Query): Promise<Value> {
    child.send(query);
    return child.nextMessage(HANG_TIMEOUT);
  }

  try {
    const port = await child.nextMessage<number>(HANG_TIMEOUT);
    const url = new URL(`${setup.tls ? 'https' : 'http'}://127.0.0.1:${port}`);
    return {
      url,
      startedAt,
      cpuSeconds: () => ask<number>('cpu'),
      memory: ({ collect = true } = {}) => ask<Memory>(collect ? 'memory' : 'uncollected memory'),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
