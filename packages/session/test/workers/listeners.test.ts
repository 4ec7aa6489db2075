import { once } from 'node:events';
import { linkSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { text } from '@quayside/http-core';
import { describe, expect, test, vi } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { ask, runPool } from '../support/pool.ts';
import { CLIENTS, visit } from '../support/tls-sessions.ts';
import { dial, get, start } from '../support/wire-client.ts';

async function launch(settings, cwd = scratchFolder()) {
  writeFileSync(join(cwd, 'settings.json'), JSON.stringify(settings));
  const { child, next } = runPool('listeners-app.js', ['settings.json'], cwd);
  const said = await next();
  return { ...said, child, next, port: Number(/:(\d+)$/.exec(said.url)?.[1]) };
}

/** Leaves a socket file that nothing listens on, as a crash does. */
async function leaveStale(path) {
  const server = createServer().listen(path);
  await once(server, 'listening');
  linkSync(path, `${path}.kept`);
  await once(server.close(), 'close');
  renameSync(`${path}.kept`, path);
}

/** Asks until `count` workers have answered, none of which is in `dead`. */
async function askAll(count, request, dead = []) {
  const pids = new Set();
  await vi.waitFor(
    async () => {
      pids.add(Number(await request()));
      expect([...pids].filter((pid) => !dead.includes(pid))).toHaveLength(count);
    },
    { timeout: 20_000, interval: 5 },
  );
  return [...pids];
}

describe('workers on Unix sockets', () => {
  test('all listen where a crash left the files, as do their replacements', async () => {
    const folder = scratchFolder();
    const paths = Array.from({ length: 8 }, (_, index) => join(folder, `${index}.sock`));
    await Promise.all(paths.map(leaveStale));
    const listeners = paths.map((path, index) => ({ path: index % 2 ? `${index}.sock` : path }));
    const { pids, message } = await launch({ count: 4, listeners }, folder);
    expect(message).toBeUndefined();
    for (const path of paths) await askAll(4, () => ask(path));

    process.kill(pids[0], 'SIGKILL');
    const living = await askAll(4, () => ask(paths[7]), [pids[0]]);
    for (const pid of living) process.kill(pid, 'SIGKILL');
    for (const path of paths) await askAll(4, () => ask(path), living);
  }, 60_000);

  test("leave another server's socket alone", async () => {
    const path = join(scratchFolder(), 'a.sock');
    await start(() => text('first'), { path });
    expect((await launch({ count: 2, listeners: [{ path }] })).message).toContain('EADDRINUSE');
    expect(await ask(path)).toBe('first');
  });

  test('leave a file that is no socket alone', async () => {
    const path = join(scratchFolder(), 'a.sock');
    writeFileSync(path, 'data');
    expect((await launch({ count: 1, listeners: [{ path }] })).message).toContain('EADDRINUSE');
    expect(readFileSync(path, 'utf8')).toBe('data');
  });

  test('of several servers that find one stale file, one listens and stays within reach', async () => {
    const path = join(scratchFolder(), 'a.sock');
    await leaveStale(path);
    const outcomes = await Promise.allSettled([0, 1, 2, 3].map((n) => start(() => text(`${n}`), { path })));
    const winner = Number(await ask(path));
    expect(outcomes.map(({ reason }) => reason?.code)).toEqual(
      outcomes.map((_, index) => (index === winner ? undefined : 'EADDRINUSE')),
    );
  });
});

describe.skipIf(!openssl)('workers on TLS', () => {
  const tls = openssl && { ...certificate(), sni: { 'a.test': certificate('a.test') } };

  /** Whether both workers, bar those that are `dead`, resume the session. */
  async function bothResume(port, client, dead) {
    const verdicts = [];
    const offer = async () => {
      const { body, resumed } = await visit(port, client);
      verdicts.push(resumed);
      return body;
    };
    await askAll(2, offer, dead);
    return verdicts.every(Boolean);
  }

  test("resume each other's sessions, also after a reload and in a replacement", async () => {
    const reloaded = { ...tls, ...certificate('new.test') };
    const { port, pids } = await launch({ count: 2, listeners: [{ port: 0, tls }], reloaded });
    const clients = CLIENTS.flatMap((client) => [client, { ...client, servername: 'a.test' }]);
    const withSession = async (client) => ({ ...client, session: (await visit(port, client)).session });
    const before = await Promise.all(clients.map(withSession));
    for (const client of before) expect(await bothResume(port, client)).toBe(true);

    process.kill(pids[0], 'SIGKILL');
    for (const client of before) expect(await bothResume(port, client, [pids[0]])).toBe(true);

    await askAll(2, async () => (await visit(port, { path: '/reload' })).body);
    for (const client of clients) expect(await bothResume(port, await withSession(client))).toBe(true);
  }, 60_000);

  test('replace their keys, and agree on the new ones', async () => {
    const listeners = [{ port: 0, tls: { ...tls, ticketKeyLifetime: 700 } }];
    const { port } = await launch({ count: 2, listeners });
    for (let round = 0; round < 2; round++) {
      const { session } = await vi.waitFor(async () => {
        const visited = await visit(port);
        expect(await bothResume(port, { session: visited.session })).toBe(true);
        return visited;
      }, 20_000);
      await vi.waitFor(async () => expect((await visit(port, { session })).resumed).toBe(false), 20_000);
    }
  }, 60_000);

  test('share no keys with another pool', async () => {
    const settings = { count: 1, listeners: [{ port: 0, tls }] };
    const [one, other] = await Promise.all([launch(settings), launch(settings)]);
    const { session } = await visit(one.port);
    expect((await visit(other.port, { session })).resumed).toBe(false);
  });
});

test('a stop answers the connections that were waiting for a busy worker', async () => {
  const pool = await launch({ count: 1, listeners: [{ port: 0 }] });
  process.kill(pool.pids[0], 'SIGSTOP');
  const clients = Array.from({ length: 20 }, () => dial(pool, get()));
  await Promise.all(clients.map(({ socket }) => new Promise((resolve) => socket.write('', resolve))));
  pool.child.kill('SIGUSR2');
  await pool.next();
  process.kill(pool.pids[0], 'SIGCONT');
  const replies = await Promise.all(clients.map((client) => client.next()));
  expect(replies.map(({ status }) => status)).toEqual(clients.map(() => 200));
});
