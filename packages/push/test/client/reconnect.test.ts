import { createHook } from 'node:async_hooks';
import { createServer } from 'node:http';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { answers, begin, connect, dataOf, drops, ends, hangsUp, listen, mock } from './support/mock.ts';
import { next, record, sends, stops, untilError } from './support/mock.ts';

const idsOf = (requests) => requests.map(({ headers }) => headers['last-event-id']);

describe('Last-Event-ID', () => {
  test.for([
    ['the latest id', drops('id: 5\ndata: a\n\n'), '5'],
    ['the first id, if none came', drops('data: a\n\n'), '1'],
    ['the id of a block without data', drops('id: 5\n\n'), '5'],
    ['no id of an unfinished event', drops('id: 5\ndata: a\n\nid: 6\ndata: b\n'), '5'],
    ['nothing after an empty id', drops('id\ndata: a\n\n'), undefined],
    ['UTF-8', drops('id: é😀\n\n'), Buffer.from('é😀').toString('latin1')],
  ])('is %s', async ([, first, id]) => {
    for (const start of [{ lastEventId: '1' }, { headers: { 'Last-Event-ID': '1' } }]) {
      const { url, requests } = await mock(first, stops);
      await dataOf(connect(url, start));
      expect(idsOf(requests)).toEqual(['1', id]);
    }
  });

  test('comes from a position event, which is not yielded', async () => {
    const { url, requests } = await mock(drops('event: quayside-position\nid: 9\ndata: 9\n\n'), stops);
    expect(await dataOf(connect(url))).toEqual([]);
    expect(idsOf(requests)).toEqual([undefined, '9']);
  });
});

test('half an event is not joined to the next stream', async () => {
  const client = connect((await mock(ends('event: x\ndata: ha'), ends('data: b\n\n'), stops)).url);
  const warnings = record(client, 'warning');
  expect(await dataOf(client)).toEqual(['b']);
  expect(warnings).toMatchObject([{ code: 'INCOMPLETE_EVENT' }]);
});

test('through three restarts of the server there is one connection and one timer at most', async () => {
  // The client's timers are known by their lengths, which nothing else here uses.
  const lengths = { reconnectInterval: 7, connectTimeout: 20_001, idleTimeout: 20_002 };
  const timers = [];
  const live = () => timers.filter((timer) => !timer._destroyed && timer._idleTimeout > 0).length;
  let [mostTimers, mostSockets] = [0, 0];
  const hook = createHook({
    init(_id, type, _trigger, timer) {
      if (type !== 'Timeout' || !Object.values(lengths).includes(timer._idleTimeout)) return;
      timers.push(timer);
      queueMicrotask(() => (mostTimers = Math.max(mostTimers, live())));
    },
  }).enable();
  onTestFinished(() => void hook.disable());

  const start = (data, port?) =>
    listen(
      createServer((_, response) => sends(`data: ${data}\n\n`)(response)).on('request', () => {
        mostSockets = Math.max(mostSockets, server.sockets.size);
      }),
      port,
    );
  let server = await start(0);
  const client = connect(server.url, { ...lengths, backoffFactor: 1, maxReconnectInterval: 7 });
  for (const round of [0, 1, 2]) {
    expect(await next(client, 'message')).toMatchObject({ data: String(round) });
    await server.close();
    while ((await next(client, 'retry')).error.code !== 'CONNECT_FAILED');
    server = await start(round + 1, server.port);
  }
  expect(await dataOf(client, 1)).toEqual(['3']);
  await turn();
  expect([mostSockets, mostTimers, live(), client.connection.connects]).toEqual([1, 1, 0, 4]);
});

test('a POST is not repeated unless asked', async () => {
  const { url, requests } = await mock(
    drops('data: a\n\n'),
    ends('data: b\n\n'),
    drops('data: c\n\n'),
    stops,
  );
  expect(await untilError(connect(url, { body: 'q' }))).toMatchObject({ error: { code: 'CONNECTION_LOST' } });
  expect(await dataOf(connect(url, { body: 'q' }))).toEqual(['b']);
  expect(await dataOf(connect(url, { body: 'q', reconnect: true }))).toEqual(['c']);
  expect(requests.map(({ method, body }) => method + body)).toEqual(Array(4).fill('POSTq'));
});

describe('the pause', () => {
  async function delays(options, ...handlers) {
    const client = connect((await mock(...handlers, stops)).url, options);
    const retries = record(client, 'retry');
    await next(client, 'close');
    return retries.map(({ delay }) => delay);
  }

  async function firstDelay(options, handler) {
    return (await next(connect((await mock(handler)).url, options), 'retry')).delay;
  }

  test('grows with each failure up to its cap, and starts again after a stream', async () => {
    const options = { reconnectInterval: 10, maxReconnectInterval: 30 };
    expect(await delays(options, hangsUp, hangsUp, hangsUp, ends(''), hangsUp)).toEqual([10, 20, 30, 10, 20]);
  });

  test('follows the retry of the server, on later streams too', async () => {
    expect(await delays({ maxReconnectInterval: 5 }, ends('retry: 15\n'), ends(''))).toEqual([15, 15]);
  });

  test('grows from a retry of 0', async () => {
    expect(await delays({}, ends('retry: 0\n'), hangsUp)).toEqual([0, 20]);
  });

  test('is 2 s by default', async () => {
    expect(await firstDelay({ reconnectInterval: undefined }, ends(''))).toBe(2000);
  });

  test('does not overflow a timer, which would fire at once', async () => {
    expect(await firstDelay({}, ends(`retry: ${'9'.repeat(400)}\n`))).toBe(2 ** 31 - 1);
  });

  test('is lengthened by jitter', async () => {
    const delay = await firstDelay({ reconnectInterval: 1e9, jitter: 0.5 }, ends(''));
    expect(delay).toBeGreaterThan(1e9);
    expect(delay).toBeLessThanOrEqual(1.5e9);
  });

  test('follows Retry-After for a status in retryStatuses', async () => {
    expect(await firstDelay({ retryStatuses: [503] }, answers(503, { 'retry-after': '120' }))).toBe(120_000);
    expect(await delays({ retryStatuses: [503] }, answers(503), answers(500))).toEqual([1]);
  });
});

test('maxRetries counts failures in a row, and the error gives the last', async () => {
  const { url, requests } = await mock(hangsUp, hangsUp, drops('data: a\n\n'), hangsUp);
  expect(await untilError(connect(url, { maxRetries: 2 }))).toMatchObject({
    data: ['a'],
    error: { code: 'RETRIES_EXHAUSTED', cause: { code: 'CONNECT_FAILED' } },
  });
  expect(requests).toHaveLength(5);
});

describe.for([
  ['CONNECT_TIMEOUT', { connectTimeout: 300 }, () => {}],
  ['IDLE_TIMEOUT', { idleTimeout: 50 }, begin],
] as const)('%s', ([code, options, silent]) => {
  test('is an error, and frees the connection', async () => {
    const { url, requests } = await mock(silent);
    expect((await untilError(connect(url, { ...options, reconnect: false }))).error.code).toBe(code);
    await Promise.all(requests.map(({ closed }) => closed));
  });

  test('is a reconnect when that is on', async () => {
    const client = connect((await mock(silent, sends('data: a\n\n'))).url, options);
    const retry = next(client, 'retry');
    expect(await dataOf(client, 1)).toEqual(['a']);
    expect((await retry).error.code).toBe(code);
  });
});

test('comments keep a stream from being idle', async () => {
  const { url, requests } = await mock(sends(':hb\n'));
  const client = connect(url, { idleTimeout: 400, reconnect: false });
  let beats = 0;
  client.on('comment', () => {
    const [{ response }] = requests;
    setTimeout(() => (++beats < 12 ? response.write(':hb\n') : response.end('data: a\n\n')), 50);
  });
  expect(await dataOf(client)).toEqual(['a']);
});

test('the connect timeout covers a function for headers that hangs', async () => {
  const options = { headers: () => new Promise(() => {}), connectTimeout: 20, reconnect: false };
  expect((await untilError(connect((await mock(stops)).url, options))).error.code).toBe('CONNECT_TIMEOUT');
});
