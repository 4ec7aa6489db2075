import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '@redis/client';
import { onTestFinished } from 'vitest';
import { findProgram } from '../../../../test/support/programs.ts';

export const redisProgram = findProgram('redis-server');

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A Redis of the test's own. It comes back from `kill()` with what it had at its last SAVE. */
export async function startRedis(...args) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'quayside-redis-'));
  const url = `redis://127.0.0.1:${port}`;
  let child;
  const redis = {
    url,
    port,
    async start() {
      child = spawn(redisProgram, [
        '--bind',
        '127.0.0.1',
        '--port',
        port,
        '--dir',
        folder,
        '--save',
        '',
        ...args,
      ]);
      let output = '';
      await new Promise((resolve, reject) => {
        child.stdout.on('data', (text) => /Ready to accept/.test((output += text)) && resolve());
        child.on('exit', () => reject(new Error(`redis-server did not start: ${output}`)));
      });
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    async command(...command) {
      const client = await createClient({ url, RESP: 2 }).connect();
      return client.sendCommand(command).finally(() => client.destroy());
    },
  };
  onTestFinished(async () => {
    await redis.kill();
    rmSync(folder, { recursive: true });
  });
  await redis.start();
  return redis;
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
    mend: () => void (state = 'up'),
  };
  onTestFinished(() => {
    relay.cut();
    server.close();
  });
  return relay;
}
