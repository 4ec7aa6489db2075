// Serves the listeners that a JSON file describes, in workers that all begin to listen at the same moment.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { workers } from '@quayside/session/workers';

const say = (details) => console.log(JSON.stringify(details));
const logger = { debug() {}, info() {}, warn() {}, error: say };
const { count, listeners, reloaded } = JSON.parse(readFileSync(process.argv[2], 'utf8'));

async function start() {
  const together = Math.ceil(Date.now() / 500) * 500;
  if (listeners[0].path) await sleep(together - Date.now());
  const [first, ...others] = listeners;
  const server = await serve(({ path }) => {
    if (path === '/reload') server.reloadTls(reloaded);
    return text(String(process.pid), { headers: { Connection: 'close' } });
  }, first);
  await Promise.all(others.map((options) => server.listen(options)));
  return server;
}

try {
  const pool = await workers(start, { count, restartDelay: 10, handOffTimeout: 10_000, logger });
  if (pool) {
    process.on('SIGUSR2', () => {
      void pool.close();
      say('closing');
    });
    say({ url: pool.url, pids: pool.pids });
  }
} catch ({ code, message }) {
  say({ code, message });
}
