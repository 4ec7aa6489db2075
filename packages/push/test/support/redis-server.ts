import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { redisCommand, startRedis as launchRedis } from '../../../../conformance/launchers/redis.ts';
import { findProgram } from '../../../../test/support/programs.ts';

export const redisProgram = findProgram('redis-server');

export { freePort } from '../../../../conformance/launchers/ports.ts';

/** A Redis of the test's own. It comes back from `kill()` with what it had at its last SAVE. */
export async function startRedis(...flags) {
  const redis = await launchRedis(...flags);
  onTestFinished(() => redis.close());
  const { url, port } = redis;
  return {
    url,
    port,
    start: () => redis.start(),
    kill: () => redis.kill(),
    command: (...command) => redisCommand(redis, ...command),
  };
}

/** A link to a port that the test can cut, or freeze so that nothing passes and nothing says so. */
export async function startRelay(target) {
  const sockets = new Set();
  let state = 'up';
  const server = createServer((near) => {
    if (state === 'cut') return void near.destroy();
    const far = connect(target, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay(true));
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroy());
      if (state === 'up') from.pipe(to);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const relay = {
    port: server.address().port,
    cut() {
      state = 'cut';
      for (const socket of sockets) socket.destroy();
    },
    freeze() {
      state = 'frozen';
      for (const socket of sockets) socket.unpipe();
    },
    /** New connections go to another port. */
    redirect: (port) => void (target = port),
    mend: () => void (state = 'up'),
  };
  onTestFinished(() => {
    relay.cut();
    server.close();
  });
  return relay;
}
