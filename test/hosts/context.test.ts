import { AsyncLocalStorage } from 'node:async_hooks';
import { buffer } from 'node:stream/consumers';
import { json, reply, sinkReply, text } from '@quayside/http-core';
import { compress, router } from '@quayside/session';
import { afterEach, describe, expect, test } from 'vitest';
import { run, signal } from './harness.ts';
import { HOSTS } from './hosts.ts';

const user = new AsyncLocalStorage();
afterEach(() => user.disable());

/** Runs each request with the user that its query names. */
const asUser = (request, next) => user.run(request.query.get('user'), () => next(request));

describe.each(HOSTS)('async context on $name', (host) => {
  /** B's reply is a sink that A's handler acts on. `setUp` gets B's request, its sink and `see`. */
  async function woken(setUp, act, options) {
    const [opened, seen] = [signal(), signal()];
    const see = () => void seen.resolve(user.getStore());
    const app = router()
      .use(asUser)
      .get('/open', (request) => sinkReply((sink) => (setUp(request, sink, see), opened.resolve(sink))))
      .get('/act', async () => (act(await opened, see), text('')));
    const { send, call } = await run(host, app, options?.(see));
    const reading = send('/open?user=b').then(({ body }) => buffer(body));
    reading.catch(() => {});
    await opened;
    await call('/act?user=a');
    return seen;
  }

  test.each(['end', 'destroy'])("onDone keeps its context when another's handler calls %s()", async (how) => {
    expect(
      await woken(
        (request, _sink, see) => request.onDone(see),
        (sink) => sink[how](),
      ),
    ).toBe('b');
  });

  test("so does a listener of the request's signal", async () => {
    expect(
      await woken(
        (request, _sink, see) => request.signal.addEventListener('abort', see),
        (sink) => sink.destroy(),
      ),
    ).toBe('b');
  });

  test("so does the error hook, for a fault that another's handler causes", async () => {
    expect(
      await woken(
        () => {},
        (sink) => sink.write(5),
        (see) => ({ onError: see }),
      ),
    ).toBe('b');
  });

  test('whenFlushed calls back in the context of its caller', async () => {
    expect(
      await woken(
        () => {},
        (sink, see) => (sink.write('a'), sink.whenFlushed(see), sink.end()),
      ),
    ).toBe('a');
  });

  test.each([
    ['alone', []],
    ['under compress()', [compress()]],
  ])("a stream's source, its trailers and a sink's open run in their handler's, %s", async (_, outer) => {
    const seen = [];
    const see = () => void seen.push(user.getStore());
    const headers = { 'Content-Type': 'text/plain' };
    async function* source() {
      see();
      yield Buffer.alloc(200_000);
      see();
    }
    const app = router();
    for (const middleware of [...outer, asUser]) app.use(middleware);
    app
      .get('/stream', () => reply(source(), { headers, trailers: see }))
      .get('/sink', () => sinkReply((sink) => (see(), sink.end()), { headers }));
    const { call } = await run(host, app);
    await call('/stream?user=a', { headers: { 'accept-encoding': 'gzip' } });
    await call('/sink?user=b', { headers: { 'accept-encoding': 'gzip' } });
    expect(seen).toEqual(['a', 'a', 'a', 'b']);
  });

  test('a source is cancelled in its own context', async () => {
    const cancelled = signal();
    const source = () =>
      new ReadableStream({
        start: (controller) => controller.enqueue('a'),
        cancel: () => cancelled.resolve(user.getStore()),
      });
    const app = router()
      .use(asUser)
      .get('/', () => reply(source(), { headers: { 'Content-Type': 'text/event-stream' } }));
    const { send } = await run(host, app);
    for await (const chunk of (await send('/?user=a')).body) if (chunk.length > 0) break;
    expect(await cancelled).toBe('a');
  });

  test('onClose runs in the context of the request that gave it', async () => {
    const seen = [];
    const app = router()
      .use(asUser)
      .get('/', ({ connection }) => (connection.onClose(() => seen.push(user.getStore())), text('')));
    const { call, close } = await run(host, app);
    await call('/?user=a');
    await call('/?user=b');
    await close();
    await expect.poll(() => seen, { timeout: 10_000 }).toEqual(['a', 'b']);
  });

  test('what a handler gives to enterWith() does not reach the next request', async () => {
    const { call } = await run(host, (request) => {
      const found = user.getStore() ?? null;
      user.enterWith(request.path);
      return json(found);
    });
    expect([(await call('/a')).json(), (await call('/b')).json()]).toEqual([null, null]);
  });
});
