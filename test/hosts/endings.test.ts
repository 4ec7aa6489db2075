import { once } from 'node:events';
import { json, reply, sinkReply, text } from '@quayside/http-core';
import { describe, expect, test } from 'vitest';
import { run, signal, stalled } from './harness.ts';
import { HOSTS, hostsWith } from './hosts.ts';

/** Runs an app whose `onDone` calls are gathered. `outcomes()` gives them once no more come. */
async function watch(host, app) {
  const [first, calls] = [signal(), []];
  const started = await run(host, (request) => {
    request.onDone((outcome) => first.resolve(calls.push({ ...outcome, signal: request.signal.aborted })));
    return app(request);
  });
  return { ...started, outcomes: () => first.then(() => stalled(() => calls.length)).then(() => calls) };
}

describe.each(HOSTS)('endings on $name', (host) => {
  async function* stream() {
    yield 'gr';
    yield 'öße';
  }

  test.each([
    ['a whole reply', 'GET', () => text('größe'), 200, 7],
    ['a stream', 'GET', () => reply(stream()), 200, 7],
    ['an empty sink', 'GET', () => sinkReply((sink) => sink.end()), 200, 0],
    ['HEAD', 'HEAD', () => text('größe'), 200, 0],
    ['a 204', 'GET', async () => reply(null, { status: 204 }), 204, 0],
    ['a miss', 'HEAD', () => undefined, 404, 0],
    ['a large reply', 'GET', () => reply(Buffer.alloc(8_000_000)), 200, 8_000_000],
  ])('onDone runs once after %s', async (_kind, method, app, status, bytes) => {
    const { call, outcomes } = await watch(host, app);
    await call('/', { method });
    expect(await outcomes()).toEqual([{ status, bytes, aborted: false, signal: false }]);
  });

  test('a client that leaves before the reply aborts the signal, and a late stream is cancelled', async () => {
    const [reached, cancelled] = [signal(), signal()];
    const { send, outcomes, logged } = await watch(host, async (request) => {
      reached.resolve();
      await once(request.signal, 'abort');
      return reply(new ReadableStream({ cancel: cancelled.resolve }));
    });
    const client = new AbortController();
    const response = send('/', { signal: client.signal }).catch((error) => error.name);
    await reached;
    client.abort();
    await cancelled;
    expect(await outcomes()).toEqual([{ status: 0, bytes: 0, aborted: true, signal: true }]);
    expect([await response, logged]).toEqual(['AbortError', []]);
  });

  test('a client that leaves an endless stream stops its source', async () => {
    const stopped = signal();
    async function* endless() {
      try {
        for (;;) yield Buffer.alloc(16_384);
      } finally {
        stopped.resolve();
      }
    }
    const { send, outcomes, logged } = await watch(host, () => reply(endless()));
    for await (const chunk of (await send('/')).body) if (chunk.length > 0) break;
    await stopped;
    expect([await outcomes(), logged]).toMatchObject([[{ status: 200, aborted: true, signal: true }], []]);
  });

  test('a client that leaves a quiet sink closes it', async () => {
    const opened = signal();
    const { send, outcomes } = await watch(host, () => sinkReply(opened.resolve));
    const { body } = await send('/');
    const sink = await opened;
    sink.write('hello');
    for await (const chunk of body) if (chunk.length > 0) break;
    expect(await outcomes()).toEqual([{ status: 200, bytes: 5, aborted: true, signal: true }]);
    expect(sink.closed).toBe(true);
  });

  test('requests share a connection where there is a socket, and onClose runs once for each', async () => {
    const closed = [];
    const app = ({ connection }) => {
      const { id, state, remoteAddress, localAddress } = connection;
      if (state.count === undefined) connection.onClose(() => closed.push(id));
      return json({ count: (state.count = (state.count ?? 0) + 1), remoteAddress, localAddress });
    };
    const { call, close } = await run(host, app);
    await call();
    const second = (await call()).json();
    await close();
    const socket = host.has.includes('socket');
    expect(second).toEqual(
      socket ? { count: 2, remoteAddress: '127.0.0.1', localAddress: '127.0.0.1' } : { count: 1 },
    );
    await expect.poll(() => closed.length, { timeout: 10_000 }).toBe(socket ? 1 : 2);
  });
});

test.each(hostsWith('socket'))(
  'a whole reply that the client leaves halfway is aborted on $name',
  async (host) => {
    const { send, outcomes } = await watch(host, () => reply(Buffer.alloc(32 * 2 ** 20)));
    for await (const chunk of (await send('/')).body) if (chunk.length > 0) break;
    expect(await outcomes()).toMatchObject([{ status: 200, aborted: true }]);
  },
);
