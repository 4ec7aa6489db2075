import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { reply, sinkReply, text, upgrade } from '@quayside/http-core';
import { expect, test } from 'vitest';
import { dial, gate, get, post, settled, start } from '../support/wire-client.ts';

test('a body in an unknown coding is refused uninvited, and its client may leave', async () => {
  const server = await start(async (request) => text(await request.text()));
  const fields = 'Content-Encoding: bogus\r\nContent-Length: 100\r\n';
  expect((await dial(server, post('/', `${fields}Expect: 100-continue\r\n`)).next()).status).toBe(415);
  const client = dial(server, post('/', fields, 'ab'));
  expect((await client.next()).status).toBe(415);
  client.socket.resetAndDestroy();
  await server.close({ timeout: 0 });
  expect(server.errors).toEqual([]);
});

test('a Node stream that fails while its reply waits its turn gives a 500', async () => {
  const failed = gate();
  const server = await start(({ path }) =>
    path === '/first'
      ? failed.then(() => text('first'))
      : reply(createReadStream(new URL('missing', import.meta.url)).on('close', failed.open)),
  );
  const client = dial(server, get('/first') + get('/missing'));
  expect([(await client.next()).status, (await client.next()).status]).toEqual([200, 500]);
  expect(server.errors).toMatchObject([{ code: 'ENOENT' }]);
});

test('a stream that fails after all of its declared length does not look complete', async () => {
  async function* content() {
    yield 'abc';
    throw new Error('The checksum is wrong');
  }
  const client = dial(await start(() => reply(content(), { headers: { 'Content-Length': 3 } })), get());
  await client.ended;
  expect([client.replies, client.text.slice(-4)]).toEqual([[], '\r\nab']);
});

test.each(['before', 'after'])(
  'a flush callback that throws %s the end of a sink is logged',
  async (when) => {
    const error = new Error('in the callback');
    const server = await start(() =>
      sinkReply((sink) => {
        sink.whenFlushed(() => {
          throw error;
        });
        if (when === 'after') sink.end();
      }),
    );
    const client = dial(server, get('/', 'Connection: close\r\n'));
    await client.ended;
    expect([server.errors, client.replies.length]).toEqual([[error], when === 'after' ? 1 : 0]);
  },
);

test.each([
  [400, 'GET /\nA: HTTP/1.1\r\nHost: a\r\n\r\n'],
  [421, get('https://a/')],
])('%i answers %j', async (status, bytes) => {
  expect((await dial(await start(() => text('ok')), bytes).next()).status).toBe(status);
});

test.each([
  [400, 'HEAD / HTTP/1.1\r\n\r\n'],
  [400, 'HEAD / HTTP/1.1\r\nHost : a\r\n\r\n'],
  [414, `HEAD /${'a'.repeat(20_000)}`],
])('a %i that refuses HEAD has no content: %#', async (status, bytes) => {
  const client = dial(await start(() => text('ok')), bytes);
  await client.ended;
  expect(client.text).toMatch(new RegExp(`^HTTP/1.1 ${status} .*\r\n\r\n$`, 's'));
});

test('after an upgrade, an owner that reads slowly slows the client', async () => {
  const opened = gate();
  const server = await start(() => upgrade('slow', opened.open));
  const client = dial(server, get('/', 'Connection: Upgrade\r\nUpgrade: slow\r\n'));
  const socket = await opened;
  client.socket.write(Buffer.alloc(20_000_000));
  const sipping = setInterval(() => socket.read(1), 1);
  const buffered = await settled(() => socket.readableLength >> 16);
  clearInterval(sipping);
  expect(buffered).toBeLessThan(4);
  client.socket.end();
  await once(socket.resume(), 'end');
  expect(socket.bytesRead).toBeGreaterThan(20_000_000);
});

test('close() lets a client read a large reply though it sends more meanwhile', async () => {
  const done = gate();
  const server = await start((request) => (request.onDone(done.open), reply(Buffer.alloc(300_000))));
  const client = dial(server, get());
  client.socket.pause();
  await done;
  void server.close();
  await new Promise((resolve) => setImmediate(() => client.socket.write(get(), resolve)));
  client.socket.resume();
  expect((await client.next()).body).toHaveLength(300_000);
});

test('a body of tiny chunks lets the event loop turn', async () => {
  let [inTurn, most] = [0, 0];
  const server = await start(async ({ body }) => {
    for await (const chunk of body) {
      if (inTurn === 0) setImmediate(() => (inTurn = 0));
      most = Math.max(most, (inTurn += chunk.length));
    }
    return text('read');
  });
  const chunks = `${'1\r\nx\r\n'.repeat(200_000)}0\r\n\r\n`;
  expect((await dial(server, post('/', 'Transfer-Encoding: chunked\r\n', chunks)).next()).body).toBe('read');
  // A few reads of 64 KiB.
  expect(most).toBeLessThan(45_000);
});
