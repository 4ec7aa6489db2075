import { createServer } from 'node:http';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { findProgram } from '../../../test/support/programs.ts';
import { Subscriber } from '../../bench/load/broadcast.ts';
import { bulk, filledWith } from '../../bench/load/bulk.ts';
import { echo } from '../../bench/load/echo.ts';
import { idle } from '../../bench/load/idle.ts';
import { paced } from '../../bench/load/paced.ts';
import { throughput } from '../../bench/load/throughput.ts';
import { message } from '../../bench/servers/push/content.ts';
import { listen } from '../../bench/servers/setup.ts';

const CALL = { path: '/', expected: 'right' };

/** A server in this process whose CPU clock counts its requests, so that honest counting gives about 1. */
async function counting(answer = (response) => response.end('right')) {
  let requests = 0;
  const server = createServer((_, response) => answer(response, ++requests));
  const url = new URL(`http://127.0.0.1:${await listen(server)}`);
  onTestFinished(() => server.close().closeAllConnections());
  const memory = async () => ({ resident: 0, heap: 0, peak: 0 });
  return { url, cpuSeconds: async () => requests, memory, http: server };
}

describe.for([
  ['autocannon', throughput(CALL, { connections: 1 }), 'autocannon'],
  ['autocannon, pipelined', throughput(CALL, { connections: 1, pipelining: 2 }), 'autocannon'],
  ['a connection for each request', throughput(CALL, { connections: 1, keepAlive: false }), 'autocannon'],
  ['an even rate', paced(CALL, 100), 'autocannon'],
  ...(findProgram('wrk') ? [['wrk', throughput(CALL, { connections: 1, pipelining: 2 }), 'wrk']] : []),
])('%s', ([name, measure, generator]) => {
  const round = { seconds: 0.5, generator };
  // The first request under load, after those that only open the round.
  const faulty = name === 'an even rate' ? 33 : 2;

  test('counts the replies that the server gave', async () => {
    const { perCpu } = await measure(await counting(), round);
    expect(perCpu).toBeGreaterThan(0.5);
    expect(perCpu).toBeLessThanOrEqual(1);
  });

  test.for([
    ['wrong body', (response) => response.end('wrong')],
    ['wrong status', (response) => Object.assign(response, { statusCode: 500 }).end('right')],
    ['reset', (response) => response.socket.resetAndDestroy()],
    ['silent close', (response) => response.socket.end()],
  ])('gives no figure after one %s', async ([, fault]) => {
    const server = await counting((response, count) =>
      count === faulty ? fault(response) : response.end('right'),
    );
    await expect(measure(server, round)).rejects.toThrow(/wrong|never answered|ECONNRESET|hang up/);
  });
});

test.for([
  ['aab', /wrong bytes/],
  ['aa', /2 bytes of 3/],
])('a transfer of "%s" does not pass for "aaa"', async ([content, error]) => {
  const server = await counting((response) => response.end(content));
  await expect(bulk({ path: '/', check: filledWith(0x61, 3) })(server)).rejects.toThrow(error);
});

test('a server cannot save memory by closing idle connections', async () => {
  const server = await counting((response) => response.setHeader('Connection', 'close').end('right'));
  const handshake = { request: 'GET / HTTP/1.1\r\nHost: a\r\n\r\n', status: 200, until: 'right' };
  await expect(idle(() => handshake, 5)(server)).rejects.toThrow(/closed/);
});

describe('a subscriber', () => {
  const published = [0, 1, 2].map(message);
  const framed = (messages) => messages.map((text) => `id: 1\ndata: ${text}\n\n`).join('');

  test('counts each message once, wherever the stream is split', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(60)), (sizes) => {
        const [subscriber, stream] = [new Subscriber(), framed(published)];
        let at = 0;
        const counts = [...sizes, stream.length].map((size) =>
          subscriber.read(stream.slice(at, (at += size)), published),
        );
        expect(counts.reduce((sum, count) => sum + count)).toBe(3);
      }),
    );
  });

  test.for([[[0, 2]], [[0, 0]], [[1, 0]], [[0, 1, 2, 2]]])('refuses the messages %j', ([order]) => {
    expect(() => new Subscriber().read(framed(order.map(message)), published)).toThrow(/a subscriber got/);
  });
});

test('echoes are counted, and a changed one is a failure', async () => {
  const server = await counting();
  let echoes = 0;
  let change = (data) => data;
  new WebSocketServer({ server: server.http }).on('connection', (socket) => {
    socket.on('error', () => {});
    socket.on('message', (data) => {
      echoes++;
      socket.send(change(new TextDecoder().decode(data)));
    });
  });
  const measure = () => echo(3)({ ...server, cpuSeconds: async () => echoes }, { seconds: 0.1 });
  expect((await measure()).perCpu).toBe(1);
  change = (data) => data.toUpperCase();
  await expect(measure()).rejects.toThrow('wrong echo');
});
