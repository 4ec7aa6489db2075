import { constants } from 'node:http2';
import { reply } from '@quayside/http-core';
import { describe, expect, test } from 'vitest';
import { slowLink } from '../../../../test/support/slow-link.ts';
import { gate, start } from '../support/wire-client.ts';
import { FRAME, every, frameClient, nodeClient, outcome, tls } from './clients.ts';

const sized = ({ path }) => reply(Buffer.alloc(Number(path.slice(1)), 'abc'));
const isReset = (stream) => (frame) => frame.type === FRAME.RST_STREAM && frame.id === stream;

async function* endless() {
  for (;;) yield Buffer.alloc(64 * 1024);
}

describe.skipIf(!tls)('HTTP/2 replies', () => {
  test.each([
    ['the window of the connection', 50, 65_536, undefined, { delay: 20 }],
    ['a slow link', 40, 20_000, undefined, { delay: 5, rate: 300_000 }],
    ['the socket', 120, 150_000, 2 ** 30, { delay: 5, rate: 6_000_000 }],
  ])('that wait their turn behind %s arrive whole', async (_, count, size, window, link) => {
    const server = await start(sized, { tls, sendTimeout: 800 });
    const { send } = await nodeClient(await slowLink(server, link), window);
    const outcomes = await Promise.all(Array.from({ length: count }, () => outcome(send(`/${size}`))));
    const expected = Buffer.alloc(size, 'abc');
    expect(outcomes.filter(({ body, code }) => code === 0 && body.equals(expected)).length).toBe(count);
  });

  test('that wait behind an endless one arrive whole', async () => {
    const handler = (request) => (request.path === '/' ? reply(endless()) : sized(request));
    const server = await start(handler, { tls, sendTimeout: 500 });
    const { send } = await nodeClient(await slowLink(server, { delay: 10 }));
    const first = send().resume();
    const { body, code } = await outcome(send('/150000'));
    expect([body.length, code, first.closed]).toEqual([150_000, 0, false]);
  });

  test.each([
    ['has room', 2 ** 30, { rate: 5_000_000 }],
    ['is always full', undefined, { delay: 10 }],
  ])('are cut when their own window stays shut and the connection %s', async (_, window, link) => {
    const done = gate();
    const handler = (request) => (request.path === '/shut' && request.onDone(done.open), reply(endless()));
    const server = await start(handler, { tls, sendTimeout: 800 });
    const { session, send } = await nodeClient(await slowLink(server, link));
    if (window !== undefined) session.setLocalWindowSize(window);
    const others = [send().resume(), send().resume()];
    send('/shut').pause();
    expect(await done).toMatchObject({ aborted: true });
    await Promise.all(others.map((other) => new Promise((resolve) => other.once('data', resolve))));
    expect(others.map(({ closed }) => closed)).toEqual([false, false]);
  });

  test('are cut beside others that move, though the client answers no PING', async () => {
    const client = await frameClient(await start(sized, { tls, sendTimeout: 200 }), [FRAME.SETTINGS]);
    client.grant(0, 2 ** 30);
    const id = client.request('/1000000');
    every(20, () => client.request('/10'));
    expect((await client.until(isReset(id))).payload.readUInt32BE()).toBe(constants.NGHTTP2_INTERNAL_ERROR);
  });

  test.each([
    ['PING', (client) => client.write(FRAME.PING, 0, 0, Buffer.alloc(8))],
    ['SETTINGS', (client) => client.write(FRAME.SETTINGS, 0, 0)],
    ['WINDOW_UPDATE for the stream alone', (client) => client.grant(1, 1000)],
    ['WINDOW_UPDATE for the connection alone', (client) => client.grant(0, 1000)],
    ['HEAD requests', (client) => client.request('/10', 'HEAD')],
    [
      'requests that it cancels',
      (client) => {
        const id = client.request('/10');
        setTimeout(() => client.write(FRAME.RST_STREAM, 0, id, Buffer.alloc(4)), 5);
      },
    ],
  ])('are cut when the client only sends %s', async (_, chatter) => {
    const client = await frameClient(await start(sized, { tls, sendTimeout: 200 }));
    const id = client.request('/1000000');
    await client.until(({ type }) => type === FRAME.DATA);
    every(20, () => chatter(client));
    expect((await client.until(isReset(id))).payload.readUInt32BE()).toBe(constants.NGHTTP2_INTERNAL_ERROR);
  });
});
