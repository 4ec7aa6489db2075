import { existsSync } from 'node:fs';
import { reply, text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { workers } from '@quayside/session/workers';

const say = (details) => console.log(JSON.stringify(details));
function warn(details) {
  say(details);
  if (process.argv[3] === 'throwing') throw new Error('The log is full');
}
const logger = { debug: say, info: say, warn, error: say };

async function* untilClosing(closing) {
  yield 'begun ';
  await new Promise((resolve) => closing.addEventListener('abort', resolve));
  yield 'finished';
}

function start() {
  if (existsSync(process.argv[2])) throw new Error('The database is gone');
  return serve(
    ({ path, connection }) =>
      path === '/slow'
        ? reply(untilClosing(connection.closing))
        : text(String(process.pid), { headers: { Connection: 'close' } }),
    { port: 0 },
  );
}

try {
  const pool = await workers(start, { count: 2, restartDelay: 10, maxRestartDelay: 600_000, logger });
  if (pool) say({ url: pool.url, pids: pool.pids });
} catch ({ code, message }) {
  say({ code, message });
}
