// The process that the harness starts and measures is one of several. It starts their Redis, and the others.
import { startRedis } from '../../../launchers/redis.ts';
import { launch } from '../../harness/launch.ts';
import type { Server } from '../../harness/server.ts';
import type { Setup, Start } from '../setup.ts';

export interface ClusterSetup extends Setup {
  readonly processes?: number;
  /** The Redis to join. A process that is given none is the first. */
  readonly redis?: string;
}

/** What each process answers to `/deployment`. */
export interface Deployment {
  readonly library: 'quayside' | 'socket-io';
  readonly redis: string;
  /** The URLs of the processes that this one has started. */
  readonly others: readonly string[];
}

export function deployed(
  library: Deployment['library'],
  listen: (deployment: Deployment) => Promise<number>,
): Start {
  return async ({ processes = 1, redis: shared }: ClusterSetup) => {
    if (shared !== undefined) return listen({ library, redis: shared, others: [] });
    const redis = await startRedis();
    const others: Server[] = [];
    const stop = async (): Promise<void> => {
      await Promise.all(others.map((other) => other.stop()));
      await redis.close();
    };
    // The harness would have this process exit at once, and leave Redis running.
    process.removeAllListeners('disconnect').on('disconnect', () => void stop().then(() => process.exit()));
    try {
      const setup: ClusterSetup = { redis: redis.url };
      const launches = Array.from({ length: processes - 1 }, () => launch('cluster', library, setup));
      others.push(...(await Promise.all(launches)));
      return await listen({ library, redis: redis.url, others: others.map(({ url }) => url.href) });
    } catch (error) {
      await stop();
      throw error;
    }
  };
}
