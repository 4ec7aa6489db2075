import cluster from 'node:cluster';
import { workers } from '@quayside/session/workers';
import { startBoard } from './board.ts';
import { memoryStore } from './store.ts';

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

async function runInMemory(port: number): Promise<void> {
  const board = await startBoard(port, memoryStore());
  let closing: Promise<void> | undefined; // under npm, one Ctrl-C can arrive twice
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void (closing ??= board.close()));
  console.log(`The board is at ${board.url}`);
}

async function runOnRedis(port: number, url: string): Promise<void> {
  const { redisBackplane } = await import('@quayside/push/redis');
  const { redisStore } = await import('./redis-store.ts');
  if (cluster.isPrimary) {
    await redisStore(url).then(
      (store) => store.close(),
      (error) => fail(`Cannot use the Redis at REDIS_URL: ${error.message || error.code}`),
    );
  }
  // Runs this file again in two processes, which share the port, and stops them on a signal.
  const pool = await workers(
    async () => startBoard(port, await redisStore(url), redisBackplane(url, { key: 'board:events' })),
    { count: 2 },
  );
  if (pool?.url) console.log(`The board is at ${pool.url} (two processes, joined by Redis)`);
}

const portText = process.env.PORT?.trim() || '3000';
const port = /^\d+$/.test(portText) ? Number(portText) : Infinity;
if (port > 65535) fail(`PORT must be a number from 0 to 65535, not ${JSON.stringify(portText)}`);

const redisUrl = process.env.REDIS_URL?.trim();
await (redisUrl ? runOnRedis(port, redisUrl) : runInMemory(port)).catch((error) => fail(error.message));
