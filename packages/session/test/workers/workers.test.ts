import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { runPool } from '../support/pool.ts';

/** Runs app.js, whose workers cannot start while the file `broken` exists. */
function launch({ brokenAtFirst = false, logger = 'working' } = {}) {
  const broken = join(scratchFolder(), 'broken');
  if (brokenAtFirst) writeFileSync(broken, '');
  return { ...runPool('app.js', [broken, logger]), broken };
}

async function servingPids(url) {
  const pids = new Set();
  for (let count = 0; count < 8; count++) pids.add(Number(await (await fetch(url)).text()));
  return pids;
}

test('workers share a port, and a dead one is replaced with back-off', async () => {
  const { broken, next } = launch();
  const { url, pids } = await next();
  expect(await servingPids(url)).toEqual(new Set(pids));

  writeFileSync(broken, '');
  process.kill(pids[0], 'SIGKILL');
  expect([await next(), await next(), await next()]).toMatchObject([
    { pid: pids[0], cause: 'it ended with SIGKILL', delay: 10 },
    { cause: 'The database is gone', delay: 20 },
    { delay: 40 },
  ]);
  rmSync(broken);
  await vi.waitFor(async () => expect((await servingPids(url)).size).toBe(2), 20_000);
});

test('a dead worker is replaced even when the logger throws', async () => {
  const { next } = launch({ logger: 'throwing' });
  const { url, pids } = await next();
  process.kill(pids[0], 'SIGKILL');
  expect(await next()).toMatchObject({ pid: pids[0] });
  await vi.waitFor(async () => expect((await servingPids(url)).size).toBe(2), 20_000);
});

test('a connection on its way to a worker that dies is closed', async () => {
  const { url, pids } = await launch().next();
  process.kill(pids[0], 'SIGSTOP');
  const clients = Array.from({ length: 6 }, () => fetch(url));
  // The workers take turns, so by the second answer the stopped one has been sent a connection.
  await new Promise((resolve) => {
    let answered = 0;
    for (const client of clients)
      client.then(
        () => ++answered === 2 && resolve(),
        () => {},
      );
  });
  process.kill(pids[0], 'SIGKILL');
  const outcomes = await Promise.allSettled(clients);
  expect(outcomes.filter(({ status }) => status === 'rejected')).toHaveLength(1);
});

test('SIGTERM drains every worker, and then the program ends', async () => {
  const { child, exited, next } = launch();
  const { url, pids } = await next();
  const slow = await fetch(`${url}/slow`);
  child.kill('SIGTERM');
  expect(await slow.text()).toBe('begun finished');
  expect(await exited).toEqual([0, null]);
  for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
});

test('a program that cannot start fails with the cause, and does not loop', async () => {
  const { exited, next } = launch({ brokenAtFirst: true });
  expect(await next()).toEqual({
    code: 'WORKER_FAILED',
    message: 'A worker could not start: The database is gone',
  });
  await exited;
});
