import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { sinkReply, text, upgrade } from '@quayside/http-core';
import { router } from '@quayside/session';
import { accessLog } from '@quayside/session/middleware';
import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

const user = new AsyncLocalStorage();
afterEach(() => user.disable());

const asUser = (request, next) => user.run(request.path, () => next(request));
const store = () => text(String(user.getStore()));

describe.each([true, false])('with directIo %s', (directIo) => {
  const started = (app, options) => user.run('server', () => start(app, { directIo, ...options }));

  test("a request that waited behind a sink starts in the server's context, whoever ends that sink", async () => {
    const opened = gate();
    const server = await started(async ({ path }) => {
      if (path === '/sink') return sinkReply(opened.open);
      if (path === '/end') await opened.then((sink) => user.run('other', () => sink.end()));
      return store();
    });
    const client = dial(server, get('/sink') + post('/', 'Content-Length: 0\r\n'));
    dial(server, get('/end'));
    await client.next();
    expect((await client.next()).body).toBe('server');
  });

  test('so does each of a long pipeline, after enterWith() and after a flush', async () => {
    const handler = ({ path }) => {
      const answer = store();
      user.enterWith(path);
      return path === '/async' ? Promise.resolve(answer) : answer;
    };
    const client = dial(
      await started(handler, { maxPipeline: 2 }),
      (get('/sync') + post('/async', 'Content-Length: 0\r\n')).repeat(5),
    );
    for (let count = 0; count < 10; count++) expect((await client.next()).body).toBe('server');
  });

  test('so does one on a listener that a handler has added', async () => {
    const added = gate();
    const server = await started(() => {
      added.open(user.run('other', () => server.listen({ port: 0, handler: store })));
      return text('');
    });
    dial(server, get());
    expect((await dial(await added, get()).next()).body).toBe('server');
  });

  test('replies that are flushed together are each logged in their own context', async () => {
    const [both, logged] = [gate(), []];
    const info = ({ target }) => logged.push([target, user.getStore()]);
    let arrived = 0;
    const app = router()
      .use(asUser)
      .use(accessLog({ logger: { debug() {}, info, warn() {}, error() {} } }))
      .get('/:name', async () => (++arrived === 2 && both.open(), await both, text('')));
    const server = await started(app);
    await Promise.all([dial(server, get('/a')).next(), dial(server, get('/b')).next()]);
    await expect.poll(() => Object.fromEntries(logged)).toEqual({ '/a': '/a', '/b': '/b' });
  });

  test("the owner of an upgrade is called in its handler's context", async () => {
    const seen = gate();
    const app = router()
      .use(asUser)
      .get('/a', () => upgrade('echo', () => seen.open(user.getStore())));
    dial(await started(app), get('/a', 'Connection: Upgrade\r\nUpgrade: echo\r\n'));
    expect(await seen).toBe('/a');
  });

  test("`closing` and the channels speak in the server's context, whoever closes it", async () => {
    const [closing, closed] = [gate(), gate()];
    const onClose = () => closed.open(user.getStore());
    const server = await started(({ connection }) => {
      connection.closing.addEventListener('abort', () => closing.open(user.getStore()));
      return text('');
    });
    await dial(server, get()).next();
    subscribe('quayside:connection:close', onClose);
    onTestFinished(() => void unsubscribe('quayside:connection:close', onClose));
    await user.run('other', () => server.close());
    expect([await closing, await closed]).toEqual(['server', 'server']);
  });
});
