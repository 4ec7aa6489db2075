import { fork } from 'node:child_process';
import { once } from 'node:events';
import { basename, dirname } from 'node:path';
import type { Setup } from '../servers/setup.ts';
import type { Question } from './child.ts';
import type { Memory, Server } from './server.ts';

const CHILD = new URL('./child.js', import.meta.url);
const PATIENCE = 30_000;

/** Runs `servers/<app>/<name>` in a new process. With `profile`, it writes a CPU profile there as it ends. */
export async function launchNode(app: string, name: string, setup: Setup, profile?: string): Promise<Server> {
  const startedAt = performance.now();
  const child = fork(CHILD, [app, name, JSON.stringify(setup)], {
    env: { ...process.env, NODE_ENV: 'production' },
    execArgv: profile
      ? ['--cpu-prof', `--cpu-prof-dir=${dirname(profile)}`, `--cpu-prof-name=${basename(profile)}`]
      : [],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');

  async function answer<Value>(): Promise<Value> {
    const [value] = await Promise.race([
      once(child, 'message', { signal: AbortSignal.timeout(PATIENCE) }),
      exited.then(([code, signal]) => Promise.reject(new Error(`its process ended (${signal ?? code})`))),
    ]);
    return value as Value;
  }

  function ask<Value>(question: Question): Promise<Value> {
    if (child.connected) child.send(question);
    return answer();
  }

  async function stop(): Promise<void> {
    if (child.connected) child.disconnect();
    const timer = setTimeout(() => child.kill('SIGKILL'), PATIENCE);
    await exited;
    clearTimeout(timer);
  }

  try {
    const port = await answer<number>();
    const url = new URL(`${setup.tls ? 'https' : 'http'}://127.0.0.1:${port}`);
    return {
      url,
      startedAt,
      cpuSeconds: () => ask<number>('cpu'),
      memory: () => ask<Memory>('memory'),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
