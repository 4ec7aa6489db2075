import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ERRORS, WARNINGS } from '../../src/client/errors.ts';
import { RULES } from '../../src/client/options.ts';
import { NAMES } from '../../src/client/reporter.ts';
import { begin, connect, dataOf, ends, listen, mock, next, record, sends, stops } from './support/mock.ts';

test('each of many clients knows its own connection', async () => {
  const { url, port, requests } = await mock(begin);
  const clients = [0, 1, 2, 3].map((index) => connect(`${url.replace('//', '//ann:pw@')}${index}`));
  expect(clients[0].connection).toMatchObject({ id: undefined, connects: 0, local: undefined });
  await Promise.all(clients.map((client) => client.connect()));
  for (const [index, { connection }] of clients.entries()) {
    expect(connection).toEqual({
      id: expect.any(String),
      connects: 1,
      url: `http://ann@127.0.0.1:${port}/${index}`,
      local: {
        address: '127.0.0.1',
        port: requests.find(({ url }) => url === `/${index}`).socket.remotePort,
      },
      remote: { address: '127.0.0.1', port },
    });
  }
  const { id } = clients[0].connection;
  await clients[0].reconnect();
  expect(clients[0].connection.connects).toBe(2);
  expect(clients[0].connection.id).not.toBe(id);
});

test.for([1000, 200_000])('usage and raw data count each way, with a body of %i bytes', async (size) => {
  const { url, requests } = await mock(begin);
  const client = connect(url, { body: 'q'.repeat(size) });
  const [sent, received] = [record(client, 'sent'), record(client, 'received')];
  await client.connect();
  expect(Buffer.concat(sent)).toHaveLength(size);
  expect(client.usage.bytesSent - size).toSatisfy((head) => head > 100 && head < 300);
  for (const figure of Object.values(client.usage)) expect(figure).toBeGreaterThan(0);

  client.clearUsage();
  expect(client.usage).toEqual({ bytesSent: 0, bytesReceived: 0, sendTime: 0, receiveTime: 0 });
  requests[0].response.write(': c\ndata: é\n\n');
  await next(client, 'message');
  expect(client.usage).toMatchObject({ bytesSent: 0, bytesReceived: 14 });
  expect(Buffer.concat(received).toString()).toBe(': c\ndata: é\n\n');
});

describe('warnings', () => {
  async function warningsOf(client) {
    const warnings = record(client, 'warning');
    await dataOf(client);
    return warnings.map(({ code, message }) => `${code} ${message.replace(/ (took|ran) .*/, '')}`);
  }

  test('a slow connect', async () => {
    const { url } = await mock((response) => setTimeout(stops, 30, response));
    expect(await warningsOf(connect(url, { slowThreshold: 10 }))).toEqual(['SLOW_OPERATION Connecting']);
  });

  test('an event that trickles, but not silence between events, nor a slow event that is large', async () => {
    async function paused(before, after) {
      const { url, requests } = await mock(sends(before));
      const client = connect(url, { reconnect: false, slowThreshold: 1000 });
      client.once('received', () => sleep(1100).then(() => requests[0].response.end(after)));
      return (await warningsOf(client)).filter((warning) => !warning.endsWith('Connecting'));
    }
    const cases = [
      paused('data: a', '\n\n'),
      paused(':hb\n', 'data: a\n\n'),
      paused('data: ', `${'x'.repeat(50_000)}\n\n`),
    ];
    expect(await Promise.all(cases)).toEqual([
      ['SLOW_OPERATION Receiving an event', 'LOW_THROUGHPUT Receiving an event'],
      [],
      ['SLOW_OPERATION Receiving an event'],
    ]);
  });

  test('an upload that the server is slow to take', async () => {
    const server = createServer((request, response) => {
      setTimeout(() => request.resume().on('end', () => ends('')(response)), 1100);
    });
    const options = { body: Buffer.alloc(32_000_000), minThroughput: 1e9, slowThreshold: Infinity };
    expect(await warningsOf(connect((await listen(server)).url, options))).toEqual([
      'LOW_THROUGHPUT Sending the request',
    ]);
  });
});

test.for([
  ['Options', Object.keys(RULES)],
  ['Listeners', [...NAMES, 'event:NAME']],
  ['Errors', Object.keys(ERRORS)],
  ['Warnings', WARNINGS],
] as const)('the table of %s in the docs is complete', ([heading, names]) => {
  const page = readFileSync(new URL('../../../../docs/sse-client.md', import.meta.url), 'utf8');
  const section = page.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  const listed = Array.from(section.matchAll(/^\| `([^`]+)`/gm), ([, name]) => name);
  expect(new Set(listed)).toEqual(new Set(names));
});
