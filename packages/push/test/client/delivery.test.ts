import { getEventListeners, once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { begin, collect, connect, dataOf, drops, ends, mock, next } from './support/mock.ts';
import { answers, record, recordingLogger, sends, stops, untilError } from './support/mock.ts';

test('a loop gets type, id and data, and an id lasts until the next', async () => {
  const { url } = await mock(ends('data: a\n\nid: 1\nevent: x\ndata: b\n\ndata: c\n\n'), stops);
  expect(await collect(connect(url))).toEqual([
    { type: 'message', id: '', data: 'a' },
    { type: 'x', id: '1', data: 'b' },
    { type: 'message', id: '1', data: 'c' },
  ]);
});

test('leaving a loop closes the connection, and a later loop gets what was held', async () => {
  const { url, requests } = await mock(sends('data: a\n\ndata: b\n\n'));
  const client = connect(url);
  expect(await dataOf(client, 1)).toEqual(['a']);
  await requests[0].closed;
  expect(client.state).toBe('closed');
  expect(await dataOf(client)).toEqual(['b']);
});

test('events wait for the first listeners, and all that are added together get them', async () => {
  const { url } = await mock(ends('data: a\n\nevent: x\ndata: b\n\n'), stops);
  const client = connect(url);
  await next(client, 'close');
  const heard = ['message', 'event:x', 'event'].map((name) => record(client, name));
  await turn();
  expect(heard.map((events) => events.map(({ data }) => data))).toEqual([['a'], ['b'], ['a', 'b']]);
});

test('events wait between one `once` and the next', async () => {
  const client = connect((await mock(sends('data: a\n\ndata: b\n\n'))).url);
  expect(await next(client, 'message')).toMatchObject({ data: 'a' });
  await turn();
  expect(await next(client, 'message')).toMatchObject({ data: 'b' });
});

test('listeners see the events that a loop takes, until they are removed', async () => {
  const client = connect((await mock(ends('data: a\n\ndata: b\n\n'), stops)).url);
  const [all, removed] = [record(client, 'event'), vi.fn(() => client.off('event', removed))];
  client.on('event', removed);
  expect(await collect(client)).toEqual(all);
  expect([all.length, removed.mock.calls.length]).toEqual([2, 1]);
});

test('a server cannot pose as the life cycle', async () => {
  const client = connect((await mock(sends('event: error\ndata: a\n\n'))).url);
  const errors = record(client, 'error');
  expect(await next(client, 'event:error')).toMatchObject({ data: 'a' });
  expect(errors).toEqual([]);
  expect(() => client.on('price', () => {})).toThrow('listen for "event:price"');
});

test('a listener that throws or rejects is logged, and the others go on', async () => {
  const logger = recordingLogger();
  const client = connect((await mock(ends('data: a\n\n'), stops)).url, { logger });
  client.on('message', () => JSON.parse('{')).on('message', () => Promise.reject(new Error('late')));
  const events = record(client, 'message');
  await next(client, 'close');
  expect(events).toHaveLength(1);
  expect(logger.lines.filter(({ level }) => level === 'error')).toHaveLength(2);
});

test('a listener that disconnects gets no more, and the id stays with it', async () => {
  const client = connect((await mock(sends('id: 1\ndata: a\n\nid: 2\ndata: b\n\n'))).url);
  const events = record(client, 'message');
  await next(
    client.on('message', () => client.disconnect()),
    'close',
  );
  await turn();
  expect([events.length, client.lastEventId]).toEqual([1, '1']);
});

test('a second loop at the same time is refused, and leaves the first alone', async () => {
  const client = connect((await mock(ends('data: a\n\n'), stops)).url);
  const first = dataOf(client);
  await expect(dataOf(client)).rejects.toMatchObject({ code: 'ALREADY_ITERATING' });
  expect(await first).toEqual(['a']);
});

test('a reader that takes nothing slows the server, is not timed out, and loses nothing', async () => {
  const { url, requests } = await mock(begin);
  const client = connect(url, { reconnect: false, idleTimeout: 1000 });
  await client.connect();
  const [{ response }] = requests;
  let count = 0;
  // Only silence shows that a writer is blocked, and this one outlasts the idle timeout.
  const drains = () => once(response, 'drain', { signal: AbortSignal.timeout(1300) }).catch(() => false);
  while (count < 2000 && (response.write(`data: ${count++} ${'x'.repeat(50_000)}\n\n`) || (await drains())));
  expect(client.usage.bytesReceived).toBeLessThan(3_000_000);
  response.end();
  expect((await dataOf(client)).map((data) => Number.parseInt(data))).toEqual([...Array(count).keys()]);
});

test('what came before a break is delivered before the error', async () => {
  const { url, requests } = await mock(drops('data: x\n\n'.repeat(3000)));
  const client = connect(url, { reconnect: false });
  await client.connect();
  await requests[0].closed;
  const { data, error } = await untilError(client);
  expect([data.length, error.code]).toEqual([3000, 'CONNECTION_LOST']);
});

test('json decodes data, and gives what is not JSON as text with a warning', async () => {
  const { url } = await mock(ends('data: {"a":\ndata: 1}\n\ndata: null\n\ndata: [DONE]\n\n'), stops);
  const client = connect(url, { json: true });
  const warnings = record(client, 'warning');
  expect(await dataOf(client)).toEqual([{ a: 1 }, null, '[DONE]']);
  expect(warnings).toMatchObject([{ code: 'INVALID_JSON' }]);
});

test('an event past the limit is a final error, after those before it', async () => {
  const { url, requests } = await mock(sends(`data: a\n\ndata: ${'x'.repeat(100)}`));
  expect(await untilError(connect(url, { maxEventSize: 50 }))).toMatchObject({
    data: ['a'],
    error: { code: 'EVENT_TOO_LARGE' },
  });
  await requests[0].closed;
});

test('a signal ends the loop with its reason, ahead of held events', async () => {
  const { url, requests } = await mock(sends('data: a\n\ndata: b\n\n'));
  const [controller, reason] = [new AbortController(), new Error('enough')];
  const client = connect(url, { signal: controller.signal });
  const closed = next(
    client.once('message', () => controller.abort(reason)),
    'close',
  );
  expect(await untilError(client)).toEqual({ data: ['a'], error: reason });
  expect(await closed).toBe('aborted');
  await requests[0].closed;
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
});

test('a signal that has already fired prevents the request', async () => {
  const { url, requests } = await mock(stops);
  await expect(connect(url, { signal: AbortSignal.abort() }).connect()).rejects.toMatchObject({
    name: 'AbortError',
  });
  expect(requests).toEqual([]);
});

test('without a logger, an error goes to stderr only if nobody hears of it', async () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const { url } = await mock(answers(404));
  await untilError(connect(url, { logger: undefined }));
  await next(connect(url, { logger: undefined }), 'error');
  expect(printed).not.toHaveBeenCalled();

  const unheard = connect(url, { logger: undefined });
  await next(unheard, 'close');
  expect(printed.mock.calls).toEqual([['%s', expect.stringContaining('404 Not Found')]]);
  expect((await untilError(unheard)).error.code).toBe('UNEXPECTED_STATUS');
});
