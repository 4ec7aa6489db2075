import { once } from 'node:events';
import { constants } from 'node:http2';
import { reply, text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { describe, expect, test, vi } from 'vitest';
import { slowLink } from '../../../../test/support/slow-link.ts';
import { gate, settled, start } from '../support/wire-client.ts';
import { FRAME, every, frameClient, nodeClient, outcome, tls } from './clients.ts';

const KiB = 1024;
const MiB = 1024 * KiB;

async function measure({ path, body }) {
  if (path === '/unread') return new Promise(() => {});
  let size = 0;
  for await (const chunk of body) size += chunk.length;
  return text(String(size));
}

const upload = async (stream, size) => String((await outcome(stream.end(Buffer.alloc(size)))).body);

/** Writes for as long as the stream takes it, and adds what has left to `total.size`. */
function flood(stream, total) {
  stream.write(Buffer.alloc(16 * KiB), (error) => {
    if (error || stream.destroyed) return;
    total.size += 16 * KiB;
    flood(stream, total);
  });
}

describe.skipIf(!tls)('HTTP/2 uploads', () => {
  test.each([
    [undefined, 2 * MiB],
    [65_535, 65_535],
    [8 * MiB, 8 * MiB],
  ])('with http2WindowSize %s may send %i bytes ahead', async (http2WindowSize, size) => {
    const { session, send } = await nodeClient(await start(measure, { tls, http2WindowSize }));
    await upload(send('/', 'POST'), 0);
    expect(session.remoteSettings.initialWindowSize).toBe(size);
    expect(session.state.remoteWindowSize).toBe(size);
  });

  test.each([0, 65_534, 2 ** 31, 1.5, Infinity])('refuse http2WindowSize %s', async (http2WindowSize) => {
    await expect(serve(measure, { port: 0, http2WindowSize })).rejects.toThrow('http2WindowSize');
  });

  test('take a few round trips for 4 MB, beside one that is not read', async () => {
    const { session, send } = await nodeClient(await slowLink(await start(measure, { tls }), { delay: 25 }));
    send('/unread', 'POST').end(Buffer.alloc(4_000_000));
    let roundTrips = 0;
    const ping = () => session.ping((error) => error || session.destroyed || (roundTrips++, ping()));
    ping();
    expect(await upload(send('/', 'POST'), 4_000_000)).toBe('4000000');
    expect(roundTrips).toBeLessThan(25);
  });

  test.each([
    ['at once', false],
    ['one by one', true],
  ])('that are opened %s and never read hold a bounded amount, and starve no other', async (_, inTurn) => {
    const { send } = await nodeClient(await start(measure, { tls }));
    const total = { size: 0 };
    for (let count = 1; count <= 120; count++) {
      flood(send('/unread', 'POST'), total);
      if (inTurn && Number.isInteger(Math.log2(count))) await settled(() => total.size);
    }
    expect(await settled(() => total.size)).toBeLessThan(16 * MiB);
    expect(await upload(send('/', 'POST'), MiB)).toBe(String(MiB));
  });

  test('arrive whole while their windows shrink, and the windows grow again', async () => {
    const release = gate();
    const server = await start((request) => release.then(() => measure(request)), { tls });
    const { session, send } = await nodeClient(await slowLink(server, { delay: 5 }));
    const sizes = [3 * MiB, ...Array(40).fill(300_000)];
    const uploads = [];
    for (const size of sizes) {
      uploads.push(upload(send('/', 'POST'), size));
      if (uploads.length < 4) await new Promise((resolve) => session.ping(resolve));
    }
    await vi.waitFor(() => expect(session.remoteSettings.initialWindowSize).toBe(65_535), 10_000);
    release.open();
    expect(await Promise.all(uploads)).toEqual(sizes.map(String));
    await vi.waitFor(() => expect(session.remoteSettings.initialWindowSize).toBe(2 * MiB), 10_000);
  });

  test('end the connection of a client that ignores a smaller window', async () => {
    const acks = [FRAME.SETTINGS];
    const client = await frameClient(await start(measure, { tls, http2WindowSize: 256 * KiB }), acks);
    acks.length = 0;
    const ids = Array.from({ length: 8 }, () => client.request('/unread', 'POST'));
    for (const id of ids.slice(0, 3)) {
      for (let count = 0; count < 16; count++) {
        client.write(FRAME.DATA, 0, id, Buffer.alloc(16 * KiB));
        const mark = Buffer.of(id, count, 0, 0, 0, 0, 0, 0);
        client.write(FRAME.PING, 0, 0, mark);
        await client.until(({ type, payload }) => type === FRAME.GOAWAY || payload.equals(mark));
      }
    }
    const { payload } = await client.until(({ type }) => type === FRAME.GOAWAY);
    expect(payload.readUInt32BE(4)).toBe(constants.NGHTTP2_SETTINGS_TIMEOUT);
  });

  test('that wait for an earlier one are not silent', async () => {
    const server = await start(measure, { tls, bodyTimeout: 400 });
    const { send } = await nodeClient(await slowLink(server, { delay: 5, rate: 1_000_000 }));
    const [first, second] = [send('/', 'POST'), send('/', 'POST')];
    expect([await upload(first, 1_500_000), await upload(second, 10)]).toEqual(['1500000', '10']);
  });

  test('whose WINDOW_UPDATE waits behind a download are not silent', async () => {
    const handler = (request) => (request.method === 'POST' ? measure(request) : reply(Buffer.alloc(MiB)));
    const server = await start(handler, { tls, bodyTimeout: 600, http2WindowSize: 65_535 });
    const { send } = await nodeClient(await slowLink(server, { rate: 1_000_000 }), 2 ** 30);
    await once(send().resume(), 'data');
    expect(await upload(send('/', 'POST'), 200_000)).toBe('200000');
  });

  test.each([
    [
      'a trickle on another stream',
      ({ send }) => ((other) => every(20, () => other.write('a')))(send('/', 'POST')),
    ],
    ['PINGs', ({ session }) => every(20, () => session.ping(() => {}))],
    ['other requests', ({ send }) => every(20, () => send('/', 'POST').end().resume())],
  ])('that are silent get a 408 in spite of %s', async (_, chatter) => {
    const client = await nodeClient(await start(measure, { tls, bodyTimeout: 200 }));
    const silent = client.send('/', 'POST');
    chatter(client);
    expect((await once(silent, 'response'))[0][':status']).toBe(408);
  });
});
