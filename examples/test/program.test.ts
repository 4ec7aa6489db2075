import { connectEvents } from '@quayside/push/client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort, redisProgram, startRedis } from '../../packages/push/test/support/redis-server.ts';
import { redisStore } from '../src/redis-store.ts';
import { memoryStore } from '../src/store.ts';
import { run, start } from './support/program.ts';

async function expectCardsToWork(board) {
  const client = connectEvents(`${board.url}/events`, { json: true });
  onTestFinished(() => client.disconnect());
  await client.connect();

  const card = await board.add('  Größe 🙂 ');
  expect(card).toMatchObject({ text: 'Größe 🙂', column: 'todo' });
  const path = `/api/cards/${card.id}`;
  const moved = { ...card, column: 'done' };
  expect(await (await board.call('PATCH', path, { column: 'done' })).json()).toEqual(moved);
  expect(await (await board.call('GET', '/api/cards')).json()).toEqual([moved]);
  expect((await board.call('PATCH', path, { column: 'later' })).status).toBe(422);
  expect((await board.call('POST', '/api/cards', { text: ' ' })).status).toBe(422);
  expect((await board.call('DELETE', path)).status).toBe(204);
  expect((await board.call('GET', path)).status).toBe(404);

  const events = [];
  for await (const { type, data } of client) if (events.push([type, data]) === 3) break;
  expect(events).toEqual([
    ['added', card],
    ['moved', moved],
    ['removed', moved],
  ]);
}

async function expectNoReturnOfARemovedCard(store) {
  const card = { id: 'a', text: 'Gone', column: 'todo', createdAt: '' };
  await store.add(card);
  await store.remove(card.id);
  expect(await store.replace(card)).toBe(false);
  expect(await store.list()).toEqual([]);
  store.close();
}

describe('the board as a program', { timeout: 120_000 }, () => {
  it('adds, moves and removes cards, and announces each change', async () => {
    await expectCardsToWork(await start());
    await expectNoReturnOfARemovedCard(memoryStore());
  });

  it('refuses a form, and a card too many', async () => {
    const board = await start();
    const form = await fetch(`${board.url}/api/cards`, {
      method: 'POST',
      body: new URLSearchParams('text=a'),
    });
    expect(form.status).toBe(415);
    for (let count = 0; count < 500; count++) expect(await board.add('a')).toHaveProperty('id');
    expect(await board.add('a')).toMatchObject({ status: 409 });
  });

  it.each(['SIGINT', 'SIGTERM'])('ends its streams and exits quietly on %s', async (signal) => {
    const board = await start();
    const stream = await fetch(`${board.url}/events`);
    expect(await board.stop(signal)).toMatchObject({ code: 0, stderr: '' });
    expect(await stream.text()).toContain('quayside-position');
  });

  it.each(['http', '65536', '0x50'])('says what is wrong with PORT=%s', async (PORT) => {
    const stderr = `PORT must be a number from 0 to 65535, not "${PORT}"\n`;
    expect(await run({ PORT }).ended).toEqual({ code: 1, stdout: '', stderr });
  });

  it('says in one line that the port is taken', async () => {
    const { port } = await start();
    const stderr = expect.stringMatching(/^.*already in use.*\n$/);
    expect(await run({ PORT: port }).ended).toEqual({ code: 1, stdout: '', stderr });
  });

  it('says in one line that Redis cannot be reached, without its password', async () => {
    const port = await freePort();
    const stderr = `Cannot use the Redis at REDIS_URL: connect ECONNREFUSED 127.0.0.1:${port}\n`;
    const { ended } = run({ REDIS_URL: `redis://:secret@127.0.0.1:${port}` });
    expect(await ended).toEqual({ code: 1, stdout: '', stderr });
  });

  describe.skipIf(!redisProgram)('with Redis', () => {
    it('does the same with cards, and stops as quietly', async () => {
      const redis = await startRedis();
      const board = await start({ REDIS_URL: redis.url });
      await expectCardsToWork(board);
      expect(await board.stop()).toMatchObject({ code: 0, stderr: '' });
      await expectNoReturnOfARemovedCard(await redisStore(redis.url));
    });

    it('answers 503 while Redis is away, and recovers', async () => {
      const redis = await startRedis();
      const board = await start({ REDIS_URL: redis.url });
      const status = async () => (await board.call('GET', '/api/cards')).status;
      await redis.kill();
      await expect.poll(status, { timeout: 30_000 }).toBe(503);
      await redis.start();
      await expect.poll(status, { timeout: 30_000 }).toBe(200);
    });
  });
});
