import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConformanceError } from '../engine/errors.ts';
import { dial } from '../wire/dial.ts';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const STOP_TIMEOUT = 5000;
const POLL_INTERVAL = 50;

/** Runs a shell command, waits until `url` takes connections, does `work`, and ends all that the command started. */
export async function withStartedServer<T>(
  { command, url, startTimeout }: { command: string; url: URL; startTimeout: number },
  work: () => Promise<T>,
): Promise<T> {
  if (await isListening(url)) {
    throw new ConformanceError(
      'START_FAILED',
      `Something already listens at ${url.origin}, so --start would judge the wrong server`,
    );
  }
  // A process group of its own lets one signal reach the shell, npm and the server beneath them.
  const child = spawn(command, {
    shell: true,
    detached: process.platform !== 'win32',
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  const keep = (data: unknown) => (output = (output + String(data)).slice(-4000));
  child.stdout.on('data', keep);
  child.stderr.on('data', keep);
  child.on('error', keep);
  const closed = new Promise<void>((resolve) => child.on('close', () => resolve()));

  const stop = async () => {
    signalGroup(child, 'SIGTERM');
    await Promise.race([closed, sleep(STOP_TIMEOUT, undefined, { ref: false })]);
    signalGroup(child, 'SIGKILL');
    child.stdout.destroy();
    child.stderr.destroy();
  };
  const interrupt = (signal: (typeof SIGNALS)[number]) =>
    void stop().then(() => process.exit(128 + constants.signals[signal]));
  for (const signal of SIGNALS) process.on(signal, interrupt);

  try {
    const deadline = performance.now() + startTimeout;
    while (!(await isListening(url))) {
      // Status 0 may be a launcher that has left the server running behind it.
      const ending = child.exitCode || child.signalCode;
      if (ending) throw startFailure(`ended with ${ending} before it listened at ${url.origin}`, output);
      if (performance.now() > deadline)
        throw startFailure(`did not listen at ${url.origin} within ${startTimeout} ms`, output);
      await sleep(POLL_INTERVAL);
    }
    return await work();
  } finally {
    await stop();
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

function startFailure(what: string, output: string): ConformanceError {
  const lines = output
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
  const cause = lines.find((line) => /^\w*error\b/i.test(line)) ?? lines.at(-1);
  return new ConformanceError('START_FAILED', `The --start command ${what}${cause ? `: ${cause}` : ''}`);
}

async function isListening(url: URL): Promise<boolean> {
  const socket = await dial(url, { timeout: 1000, insecure: true, ca: undefined }).catch(() => undefined);
  socket?.destroy();
  return socket !== undefined;
}

function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  if (pid === undefined) return;
  if (process.platform === 'win32') return void spawnSync('taskkill', ['/pid', String(pid), '/t', '/f']);
  try {
    process.kill(-pid, signal);
  } catch {
    // The group has already gone.
  }
}
