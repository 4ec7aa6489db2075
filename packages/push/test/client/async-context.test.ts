import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, it } from 'vitest';
import { connect, mock, next, recordingLogger, sends } from './support/mock.ts';

const storage = new AsyncLocalStorage<string>();

it('runs each listener in the context of the code that added it', async () => {
  const { url } = await mock(sends('data: one\n\ndata: two\n\n'));
  const client = storage.run('maker', () => connect(url));
  const seen: string[] = [];
  for (const user of ['ann', 'bob']) {
    const note = () => {
      seen.push(`${user}:${storage.getStore()}`);
      storage.enterWith('left behind');
    };
    storage.run(user, () => client.on('open', note).on('message', note).on('close', note));
  }
  await expect.poll(() => seen.length, { timeout: 25_000 }).toBe(6);
  storage.run('eve', () => client.disconnect());
  expect(seen).toEqual([1, 2, 3, 4].flatMap(() => ['ann:ann', 'bob:bob']));
});

it('runs the functions in its options in the context of their giver, whoever reconnects', async () => {
  const { url } = await mock(sends('data: one\n\n'));
  const seen = new Set();
  const note = (name, value?) => () => {
    seen.add(`${name}:${storage.getStore()}`);
    return value;
  };
  const logger = { ...recordingLogger(), debug: note('logger') };
  const options = { headers: note('headers', {}), auth: { bearer: note('bearer', 'token') }, logger };
  const client = storage.run('maker', () => connect(url, options));
  await next(client, 'open');
  await storage.run('ann', () => client.reconnect({ headers: note('extra', {}) }));
  storage.run('eve', () => client.disconnect());
  expect(seen).toEqual(new Set(['bearer:maker', 'headers:maker', 'logger:maker', 'extra:ann']));
});
