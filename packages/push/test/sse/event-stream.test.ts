import { PassThrough } from 'node:stream';
import { HttpError } from '@quayside/http-core';
import { expect, it } from 'vitest';
import { eventStream } from '../../src/index.ts';
import { openStream } from '../support/hub-clients.ts';
import { gate, listen, until } from '../support/hub-server.ts';

const start = (events, options) => listen((request) => eventStream(request, events(request), options));

it('answers a POST with the events of an iterable, and then ends', async () => {
  async function* events(request) {
    yield* (await request.text()).split(' ');
    yield { event: 'done', id: '2', data: { words: 2 } };
  }
  const { url } = await start(events, { retry: 5, headers: { 'X-Model': 'small' } });
  const stream = await openStream(url, { method: 'POST', body: 'two words' });
  expect([await stream.ended, stream.response.headers['x-model']]).toEqual([true, 'small']);
  expect(stream.text).toBe(
    'retry: 5\n\ndata: two\n\ndata: words\n\nid: 2\nevent: done\ndata: {"words":2}\n\n',
  );
});

it('answers with the status of an error that comes before the first event', async () => {
  const { url } = await start(
    async function* () {
      yield await Promise.reject(new HttpError(429));
    },
    { retry: 5 },
  );
  expect((await openStream(url)).response.statusCode).toBe(429);
});

it('cancels an endless source that never waits when the client leaves', async () => {
  const cancelled = gate();
  function* events() {
    try {
      for (;;) yield 'more';
    } finally {
      cancelled.open('cancelled');
    }
  }
  const stream = await openStream((await start(events)).url);
  await stream.data.next();
  stream.drop();
  expect(await cancelled.opened).toBe('cancelled');
});

it.each(['GET', 'HEAD'])('cancels a source that is waiting, after a %s, and logs nothing', async (method) => {
  const source = new PassThrough({ objectMode: true });
  const server = await start(() => source);
  const closed = new Promise((resolve) => source.on('close', resolve));
  (await openStream(server.url, { method })).drop();
  await closed;
  expect([source.destroyed, server.log]).toEqual([true, []]);
});

it('reads no faster than the client does', async () => {
  let made = 0;
  function* events() {
    for (; made < 600; made++) yield 'x'.repeat(65_536);
  }
  const stream = await openStream((await start(events)).url);
  stream.response.pause();
  let before;
  await until(() => before === (before = made));
  expect(made).toBeLessThan(400);
  stream.response.resume();
  expect([await stream.ended, stream.data.all.length]).toEqual([true, 600]);
});

it.each([
  ['throws', () => Promise.reject(new Error('upstream')), { message: 'upstream' }],
  ['gives a value that is no event', () => ({ token: 'b' }), { code: 'INVALID_EVENT' }],
])('sends what came before, and cuts the stream, when the source %s', async (_, second, err) => {
  const server = await start(async function* () {
    yield 'a';
    yield second();
  });
  const stream = await openStream(server.url);
  expect([await stream.ended, stream.data.all]).toEqual([false, ['a']]);
  expect(server.log).toMatchObject([{ level: 'error', err }]);
});

it('ends a GET when the server stops, and lets a POST finish', async () => {
  const rest = gate();
  const server = await start(async function* () {
    yield await rest.opened;
  });
  const [get, post] = [await openStream(server.url), await openStream(server.url, { method: 'POST' })];
  const stopped = server.close();
  expect([await get.ended, get.data.all]).toEqual([true, []]);
  rest.open('the rest');
  expect([await post.ended, post.data.all]).toEqual([true, ['the rest']]);
  await stopped;
});
