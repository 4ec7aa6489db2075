import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { ask, runPool } from '../support/pool.ts';

/** Has one of two workers crash by `route`, while a connection to `a` is on its way to it. */
async function crash(route) {
  const folder = scratchFolder();
  const [a, b] = ['a.sock', 'b.sock'].map((name) => join(folder, name));
  const pool = runPool('crashes-app.js', [], folder);
  const { pids } = await pool.next();
  ask(a, route).catch(() => {});
  const { pid, holder } = await pool.next();
  const survivor = String(pids.find((other) => other !== pid));
  // The workers take turns, so one of these two is sent to it.
  for (let count = 0; count < 2; count++) ask(a).catch(() => {});
  return { ...pool, b, pid, holder, survivor };
}

describe('a worker that crashes with a connection on its way to it', () => {
  test('is sent no more, and lets the program end, when its exit is seen first', async () => {
    const { child, exited, next, b, pid, holder, survivor } = await crash('/exit-first');
    await vi.waitFor(() => expect(() => process.kill(pid, 0)).toThrow('ESRCH'), 20_000);
    process.kill(holder);
    expect(await next()).toEqual({ disconnected: pid });
    for (let count = 0; count < 3; count++) expect(await ask(b)).toBe(survivor);
    child.kill();
    expect(await exited).toEqual([0, null]);
  });

  test('is sent no more when the end of its channel is seen first', async () => {
    const { next, b, pid, survivor } = await crash('/channel-first');
    onTestFinished(() => void process.kill(pid, 'SIGKILL'));
    expect(await next()).toEqual({ disconnected: pid });
    for (let count = 0; count < 3; count++) expect(await ask(b)).toBe(survivor);
  });
});
