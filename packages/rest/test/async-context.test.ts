import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { toNodeListener } from '@quayside/http-core/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { resource, rest } from '../src/index.ts';
import { createLogger, listen } from './support/client.ts';

const storage = new AsyncLocalStorage<string>();
const PATIENT = { timeout: 25_000 };

async function listenOnNode(handler) {
  const server = createServer(toNodeListener(handler, { logger: createLogger() }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const WAYS = {
  run: (user, next) => storage.run(user, next),
  enterWith(user, next) {
    storage.enterWith(user);
    return next();
  },
};

describe.each([
  ['serve()', 'run', listen],
  ['serve()', 'enterWith', listen],
  ['node:http', 'run', listenOnNode],
  ['node:http', 'enterWith', listenOnNode],
])('on %s, with a store set by %s', (_host, way, host) => {
  /** Serves `handle`, which is given a function that records a call, to Ann and to Bob. */
  async function visit(handle, options = {}) {
    const seen: string[] = [];
    const noteFor =
      ({ headers }) =>
      (name) =>
        void seen.push(`${name}:${headers.get('user')}:${storage.getStore()}`);
    const api = rest(
      resource().get((call) => handle(noteFor(call.request), call)),
      options,
    );
    const url = await host((request) => WAYS[way](request.headers.get('user'), () => api(request)));
    const clients = ['ann', 'bob'].map((user) => {
      const headers = { user, connection: 'keep-alive' };
      return get(url, { agent: false, headers }, (response) => response.on('error', () => {})).on(
        'error',
        () => {},
      );
    });
    const leave = () => clients.forEach((client) => client.socket?.resetAndDestroy());
    onTestFinished(leave);
    const calls = (name) =>
      expect.poll(() => seen.filter((call) => call.startsWith(name)).toSorted(), PATIENT);
    return { leave, expectOwn: (name) => calls(name).toEqual([`${name}:ann:ann`, `${name}:bob:bob`]) };
  }

  /** Gives one value that fills a batch, and then nothing. */
  function stalling(note) {
    let reads = 0;
    const source = {
      [Symbol.asyncIterator]: () => source,
      next: () =>
        reads++ === 0 ? Promise.resolve({ value: 'x'.repeat(70_000) }) : new Promise(() => note('next')),
      return: () => note('return'),
    };
    return source;
  }

  test('a stream is read in the context of its request, and ended in it when the client leaves', async () => {
    const { leave, expectOwn } = await visit(stalling);
    await expectOwn('next');
    leave();
    await expectOwn('return');
  });

  test('an idle stream is ended in the context of its request', async () => {
    const { expectOwn } = await visit(stalling, { idleTimeout: 50 });
    await expectOwn('return');
  });

  // Only serve() can pin a connection.
  if (host !== listen) return;

  test('the onClose of a pin runs in the context of the request that gave it', async () => {
    const { leave, expectOwn } = await visit((note, { pin }) => {
      pin({ onClose: () => note('onClose') });
      return stalling(note);
    });
    await expectOwn('next');
    leave();
    await expectOwn('onClose');
  });
});

test("call() runs the handler in its caller's context", async () => {
  const api = rest(resource().get(() => ({ user: storage.getStore() })));
  const answers = await Promise.all(
    ['ann', 'bob'].map((user) => storage.run(user, () => api.call('GET', '/'))),
  );
  expect(answers).toEqual([{ user: 'ann' }, { user: 'bob' }]);
});
