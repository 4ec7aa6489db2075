import { setImmediate as nextTurn } from 'node:timers/promises';
import { reply, text, upgrade } from '@quayside/http-core';
import { AsyncContext } from '@quayside/http-core/host';
import { ResponseParser } from '@quayside/http-core/wire';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resolveSettings } from '../../src/connection/settings.ts';
import { HTTP1 } from '../../src/http1/codec.ts';
import { Http1Connection } from '../../src/http1/connection.ts';
import { MemoryTransport } from '../support/memory-transport.ts';
import { get, post } from '../support/wire-client.ts';

/** For each kind of request, its bytes and the status and body of its reply, given its content. */
const KINDS = {
  sync: (content) => [get(`/sync?${content}`), 200, content],
  async: (content) => [get(`/async?${content}`), 200, content],
  stream: (content) => [get(`/stream?${content}`), 200, content + content],
  sized: (content) => [post('/echo', `Content-Length: ${content.length}\r\n`, content), 200, content],
  chunked: (content) => [
    post('/echo', 'Transfer-Encoding: chunked\r\n', `${content.replace(/.{1,9}/g, chunk)}0\r\n\r\n`),
    200,
    content,
  ],
  unread: (content) => [
    post(`/sync?${content}`, `Content-Length: ${content.length}\r\n`, content),
    200,
    content,
  ],
};
/** These end the pipeline. */
const LAST_KINDS = {
  close: (content) => [get(`/sync?${content}`, 'Connection: close\r\n'), 200, content],
  malformed: () => ['GET / HTTP/1.1\r\nHost a\r\n\r\n', 400, expect.any(String)],
  upgrade: () => [get('/upgrade', 'Connection: Upgrade\r\nUpgrade: a\r\n'), 101, ''],
};

const chunk = (piece) => `${piece.length}\r\n${piece}\r\n`;

async function* twice(content) {
  yield content;
  await nextTurn();
  yield Buffer.from(content);
}

function answer(request) {
  const content = request.search.slice(1);
  if (request.path === '/async') return nextTurn().then(() => text(content));
  if (request.path === '/stream') return reply(twice(content));
  if (request.path === '/echo') return request.text().then((body) => text(body));
  return request.path === '/upgrade' ? upgrade('a', () => {}) : text(content);
}

function open(quotas, options) {
  const transport = new MemoryTransport(quotas);
  const seen = { outcomes: [], closes: 0, errors: [], connections: new Set() };
  const logger = { debug() {}, info() {}, warn() {}, error: ({ err }) => seen.errors.push(err) };
  const listener = {
    id: 'memory',
    logger,
    settings: resolveSettings({ ...options, logger }),
    context: new AsyncContext(),
    closing: new AbortController().signal,
    stopping: false,
    add: (connection) => seen.connections.add(connection),
    remove: (connection) => seen.connections.delete(connection),
    handler(request) {
      const outcomes = [];
      seen.outcomes.push(outcomes);
      request.onDone((outcome) => outcomes.push(outcome));
      return answer(request);
    },
  };
  const connection = new Http1Connection(transport, listener, HTTP1);
  connection.connection.onClose(() => seen.closes++);
  return { transport, listener, connection, seen };
}

/** The replies that are complete. */
function parse(output) {
  const replies = [];
  let current;
  const parser = new ResponseParser({
    head: ({ status }) => (current = [status, '']),
    data: (bytes) => (current[1] += Buffer.from(bytes).toString('latin1')),
    end: () => replies.push(current),
  });
  const bytes = Buffer.from(output, 'latin1');
  for (let at = 0; at < bytes.length;) at = parser.write(bytes, at);
  parser.destroy();
  return replies;
}

/** No timeout runs here, so a connection that has stopped moving is stuck. */
async function until(condition) {
  for (let turns = 0; !condition(); turns++) {
    if (turns === 20_000) throw new Error('The connection is stuck');
    await nextTurn();
  }
}

const request = (kinds) =>
  fc
    .tuple(fc.constantFrom(...Object.values(kinds)), fc.stringMatching(/^[a-z]{1,60}$/))
    .map(([kind, content]) => kind(content));

const scenario = fc.record({
  requests: fc
    .tuple(fc.array(request(KINDS), { maxLength: 6 }), fc.option(request(LAST_KINDS), { freq: 2 }))
    .map(([usual, last]) => (last === null ? usual : [...usual, last])),
  // Each read has a size, and a count of turns of the event loop that pass before it.
  reads: fc.array(fc.tuple(fc.integer({ min: 1, max: 300 }), fc.nat(2)), { minLength: 1, maxLength: 8 }),
  quotas: fc
    .array(fc.oneof(fc.nat(200), fc.constant(Infinity)), { maxLength: 5 })
    .map((quotas) => [...quotas, 50]),
  options: fc.record({
    maxPipeline: fc.integer({ min: 1, max: 4 }),
    highWaterMark: fc.constantFrom(16, 65_536),
  }),
  // The share of the input that arrives before the close.
  share: fc.oneof(fc.constant(1), fc.double({ min: 0, max: 1, noNaN: true })),
  delay: fc.nat(12),
});

/** Plays a scenario up to its close, and gives what is then needed to judge it. */
async function play({ requests, reads, quotas, options, share, delay }) {
  const opened = open(quotas, options);
  const { transport } = opened;
  const whole = requests.map(([bytes]) => bytes).join('');
  const input = whole.slice(0, Math.round(whole.length * share));
  for (let at = 0, index = 0; at < input.length; index++) {
    const [size, turns] = reads[index % reads.length];
    for (let turn = 0; turn < turns; turn++) await nextTurn();
    await until(() => !transport.paused);
    transport.deliver(input.slice(at, (at += size)));
  }
  for (let turn = 0; turn < delay; turn++) await nextTurn();
  let end = 0;
  const arrived = requests.filter(([bytes]) => (end += bytes.length) <= input.length).length;
  return { ...opened, arrived, expected: requests.map(([, ...rest]) => rest) };
}

async function expectClosedOnce({ transport, seen }) {
  await until(() => transport.closed && seen.outcomes.every((outcomes) => outcomes.length > 0));
  await nextTurn();
  expect(seen.outcomes.filter((outcomes) => outcomes.length !== 1)).toEqual([]);
  expect([seen.closes, seen.connections.size, seen.errors, transport.misuses]).toEqual([1, 0, [], []]);
}

test('after a FIN at any point, each whole request has its reply, in order, and the close is clean', async () => {
  await fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      const played = await play(given);
      const { transport, arrived, expected } = played;
      await until(() => !transport.paused);
      transport.deliverFin();
      await until(() => transport.closed || transport.duplex !== undefined);
      if (transport.duplex === undefined) expect(['fin', 'close']).toContain(transport.ending);
      transport.deliverReset();
      await expectClosedOnce(played);
      const replies = parse(transport.output);
      expect(replies.slice(0, arrived)).toEqual(expected.slice(0, arrived));
      // A request that was cut short gets a 400, unless it was answered without its body.
      for (const extra of replies.slice(arrived))
        if (extra[0] !== 400) expect(extra).toEqual(expected[arrived]);
      expect(replies.length).toBeLessThanOrEqual(arrived + 1);
    }),
  );
});

test.each([
  ['the client resets', ({ transport }) => transport.deliverReset()],
  ['the server destroys it', ({ connection }) => connection.destroy()],
])('when %s at any point, what was sent is right and every request is concluded once', async (_, close) => {
  await fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      const played = await play(given);
      close(played);
      await expectClosedOnce(played);
      const replies = parse(played.transport.output);
      expect(replies).toEqual(played.expected.slice(0, replies.length));
      // No request is said to have been answered unless all of its reply has left.
      const answered = played.seen.outcomes.filter(([{ aborted, status }]) => !aborted && status !== 101);
      expect(answered.length).toBeLessThanOrEqual(replies.length);
    }),
  );
});

test('after a drain at any point, each handler that has started is answered in full', async () => {
  await fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      const played = await play({ ...given, share: 1 });
      const { transport, listener, connection, seen, expected } = played;
      listener.stopping = true;
      connection.drain();
      await until(() => !transport.paused);
      transport.deliverFin();
      await until(() => transport.closed || transport.duplex !== undefined);
      transport.deliverReset();
      await expectClosedOnce(played);
      const replies = parse(transport.output);
      expect(replies).toEqual(expected.slice(0, replies.length));
      expect(replies.length).toBeGreaterThanOrEqual(seen.outcomes.length);
    }),
  );
});

test.each([
  ['closes at once after a small reply', 'a', 'close'],
  ["waits for the client's FIN after a reply that may still be in the kernel", 'a'.repeat(500), 'fin'],
])('a drain of an idle connection %s', async (_, content, ending) => {
  const { transport, connection } = open([Infinity], { highWaterMark: 400 });
  transport.deliver(get(`/sync?${content}`));
  await until(() => transport.output.endsWith(content));
  connection.drain();
  await until(() => transport.ending !== undefined);
  expect(transport.ending).toBe(ending);
});

test('maxDrainSize counts each unread body by itself', async () => {
  const { transport } = open([Infinity], { maxDrainSize: 10 });
  for (let count = 1; count <= 3; count++) {
    transport.deliver(post('/sync?a', 'Content-Length: 10\r\n'));
    await until(() => parse(transport.output).length === count);
    transport.deliver('a'.repeat(10));
  }
  await nextTurn();
  expect(transport.ending).toBeUndefined();
});
