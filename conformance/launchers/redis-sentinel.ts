import { join } from 'node:path';
import { Daemon } from './daemon.ts';
import { LOOPBACK } from './ports.ts';
import { launchAll, redisCommand, startRedis, waitFor } from './redis.ts';

export interface SentinelGroup {
  /** What the Sentinel calls the primary. */
  readonly name: string;
  readonly primary: Daemon;
  readonly replica: Daemon;
  readonly sentinel: Daemon;
  close(): Promise<void>;
}

/** A primary, its replica, and a Sentinel that promotes the replica once the primary is silent for `downAfter` ms. */
export async function startSentinel({ name = 'push', downAfter = 1000 } = {}): Promise<SentinelGroup> {
  const daemons = await launchAll(3, async ([primary, replica]) => {
    if (primary === undefined) return startRedis('--repl-diskless-sync-delay', '0');
    if (replica === undefined) return startRedis('--replicaof', LOOPBACK, `${primary.port}`);
    // A Sentinel looks for replicas when it starts, and then only every ten seconds.
    await waitFor('the replica', async () =>
      String(await redisCommand(primary, 'INFO')).includes('state=online'),
    );
    const settings = [
      `monitor ${name} ${LOOPBACK} ${primary.port} 1`,
      `down-after-milliseconds ${name} ${downAfter}`,
      `failover-timeout ${name} 3000`,
    ];
    return Daemon.launch({
      command: 'redis-server',
      args: (port, folder) => [
        join(folder, 'sentinel.conf'),
        '--sentinel',
        '--bind',
        LOOPBACK,
        '--port',
        `${port}`,
        '--dir',
        folder,
      ],
      files: () => ({ 'sentinel.conf': settings.map((line) => `sentinel ${line}\n`).join('') }),
      readyOutput: /\+slave/,
      url: (port) => `redis://${LOOPBACK}:${port}`,
      stopSignal: 'SIGKILL',
    });
  });
  const [primary, replica, sentinel] = daemons as [Daemon, Daemon, Daemon];
  const close = async (): Promise<void> => {
    await Promise.all(daemons.map((daemon) => daemon.close()));
  };
  return { name, primary, replica, sentinel, close };
}
