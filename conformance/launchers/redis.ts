import { setTimeout as sleep } from 'node:timers/promises';
import { Daemon } from './daemon.ts';
import { LOOPBACK } from './ports.ts';

/** Starts a Redis that stores nothing until it is told to SAVE, unless `flags` say otherwise. */
export function startRedis(...flags: string[]): Promise<Daemon> {
  return Daemon.launch({
    command: 'redis-server',
    args: (port, folder) => [
      '--bind',
      LOOPBACK,
      '--port',
      `${port}`,
      '--dir',
      folder,
      '--save',
      '',
      ...flags,
    ],
    // Its port opens while it is still loading its data.
    readyOutput: /Ready to accept/,
    url: (port) => `redis://${LOOPBACK}:${port}`,
    stopSignal: 'SIGKILL',
  });
}

/** Runs one command, on a connection of its own. */
export async function redisCommand(
  { url }: { readonly url: string },
  ...command: string[]
): Promise<unknown> {
  const { createClient } = await import('@redis/client');
  const client = createClient({ url, RESP: 2, socket: { reconnectStrategy: false } }).on('error', () => {});
  await client.connect();
  return client.sendCommand(command).finally(() => client.destroy());
}

/** Starts servers one after another. If one does not start, none is left running. */
export async function launchAll(
  count: number,
  launch: (before: readonly Daemon[]) => Promise<Daemon>,
): Promise<Daemon[]> {
  const daemons: Daemon[] = [];
  try {
    while (daemons.length < count) daemons.push(await launch(daemons));
    return daemons;
  } catch (error) {
    await Promise.all(daemons.map((daemon) => daemon.close()));
    throw error;
  }
}

/** Polls for what Redis does not announce. A condition that throws is not yet met. */
export async function waitFor(what: string, condition: () => Promise<unknown>): Promise<void> {
  const deadline = performance.now() + 30_000;
  while (!(await condition().catch(() => false))) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(50);
  }
}
