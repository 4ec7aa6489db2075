// Two workers on two Unix sockets. A crash ends a process and its channel in either order: these routes force each.
import { spawn } from 'node:child_process';
import cluster from 'node:cluster';
import { closeSync, readSync } from 'node:fs';
import { text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { workers } from '@quayside/session/workers';

const say = (details) => console.log(JSON.stringify(details));
const logger = { debug() {}, info() {}, warn() {}, error: say };

/** Takes the next connection off the channel, so that node:cluster never acknowledges it. */
function swallowHandOff() {
  for (;;) {
    try {
      return readSync(process.channel.fd, Buffer.alloc(4096));
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }
}

const routes = {
  '/exit-first'() {
    const holder = spawn('sleep', ['60'], { stdio: ['ignore', 'ignore', 'ignore', process.channel.fd] });
    say({ pid: process.pid, holder: holder.pid });
    swallowHandOff();
    process.kill(process.pid, 'SIGKILL');
  },
  '/channel-first'() {
    say({ pid: process.pid });
    swallowHandOff();
    closeSync(process.channel.fd);
    process.kill(process.pid, 'SIGSTOP');
  },
};

async function start() {
  const server = await serve(
    ({ path }) => {
      routes[path]?.();
      return text(String(process.pid));
    },
    { path: 'a.sock' },
  );
  await server.listen({ path: 'b.sock' });
  return server;
}

const pool = await workers(start, { count: 2, restartDelay: 600_000, maxRestartDelay: 600_000, logger });
if (pool) {
  cluster.on('disconnect', (worker) => say({ disconnected: worker.process.pid }));
  say({ pids: pool.pids });
}
