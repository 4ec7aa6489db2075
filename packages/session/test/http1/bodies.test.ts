import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { json, reply, sinkReply, text } from '@quayside/http-core';
import { describe, expect, test, vi } from 'vitest';
import { dial, gate, get, post, settled, start } from '../support/wire-client.ts';

const read = async (request) => text(await request.text());
const CHUNKED = 'Transfer-Encoding: chunked\r\n';
const expecting = (length) => post('/', `Expect: 100-continue\r\nContent-Length: ${length}\r\n`);

describe('Expect', () => {
  test.each([
    ['reads', read],
    ['echoes', (request) => reply(request.body)],
  ])('a handler that %s the body invites it', async (_, handler) => {
    const client = dial(await start(handler), expecting(2));
    expect((await client.next()).status).toBe(100);
    client.send('hi');
    expect(await client.next()).toMatchObject({ status: 200, body: 'hi' });
  });

  test.each([
    ['refuses', () => text('', { status: 401 }), 401],
    ['finds it too long', read, 413],
  ])('one that %s sends no 100, and closes', async (_, handler, status) => {
    const client = dial(await start(handler, { maxBodySize: 5 }), expecting(6));
    expect(await client.ended).toBe('fin');
    expect(client.replies).toMatchObject([{ status, headers: { connection: 'close' } }]);
  });

  test('any other expectation is a 417', async () => {
    expect((await dial(await start(read), get('/', 'Expect: something-else\r\n')).next()).status).toBe(417);
  });
});

describe.each([true, false])('with directIo %s', (directIo) => {
  test.each([
    ['declared', post('/', 'Content-Length: 5000000\r\n')],
    ['chunked', post('/', CHUNKED, '4c4b40\r\n')],
  ])('a client that sends all of a %s upload past the limit then reads the 413', async (_, head) => {
    const client = dial(await start(read, { maxBodySize: 50_000, directIo }), head);
    client.socket.pause();
    await new Promise((resolve) => client.socket.write(Buffer.alloc(5_000_000), resolve));
    client.socket.resume();
    expect(await client.ended).toBe('fin');
    expect(client.replies).toMatchObject([{ status: 413, headers: { connection: 'close' } }]);
  });

  test('a large body is echoed intact, in both directions at once', async () => {
    const content = randomBytes(8_000_000).toString('latin1');
    const client = dial(
      await start((request) => reply(request.body), { directIo }),
      post('/', `Content-Length: ${content.length}\r\n`, content),
    );
    expect((await client.next()).body === content).toBe(true);
  });

  test('a large whole body reaches a client that was slow to start', async () => {
    const content = randomBytes(12_000_000);
    const client = dial(await start(() => reply(content), { directIo }), get() + get());
    for (let count = 0; count < 2; count++)
      expect((await client.next()).body === content.toString('latin1')).toBe(true);
  });

  test('a handler that does not read slows the sender', async () => {
    const go = gate();
    const server = await start(
      async (request) => {
        await go;
        let size = 0;
        for await (const chunk of request.body) size += chunk.length;
        return json(size);
      },
      { directIo },
    );
    const client = dial(server, post('/', 'Content-Length: 64000000\r\n'));
    let sent = 0;
    const piece = Buffer.alloc(1_000_000);
    const sendMore = () => sent < 64 && client.socket.write(piece, () => (sent++, sendMore()));
    sendMore();
    expect(await settled(() => sent)).toBeLessThan(32);
    go.open();
    expect((await client.next()).body).toBe('64000000');
  });

  test('a client that does not read slows the source, and its leaving cancels it', async () => {
    let made = 0;
    const cancelled = gate();
    async function* endless() {
      try {
        for (; ; made++) yield new Uint8Array(65_536);
      } finally {
        cancelled.open();
      }
    }
    const client = dial(await start(() => reply(endless()), { directIo }), get());
    client.socket.pause();
    await vi.waitFor(() => expect(made).toBeGreaterThan(0));
    expect(await settled(() => made)).toBeLessThan(500);
    client.socket.resetAndDestroy();
    await cancelled;
  });
});

describe('a body that the handler leaves unread', () => {
  test('is dropped when small, and the connection goes on', async () => {
    const client = dial(await start(({ path }) => text(path)), post('/1', 'Content-Length: 200000\r\n'));
    expect((await client.next()).headers.connection).toBeUndefined();
    client.send('x'.repeat(200_000) + get('/2'));
    expect((await client.next()).body).toBe('/2');
  });

  test.each([
    ['declared', post('/', 'Content-Length: 300000\r\n')],
    ['chunked', post('/', CHUNKED, `fffff\r\n${'x'.repeat(600_000)}`)],
  ])('closes the connection when large and %s', async (_, request) => {
    // With this timeout, only the size can be the cause.
    const client = dial(await start(() => text('a'), { lingerTimeout: 600_000 }), request);
    expect(await client.ended).toBe('fin');
    expect(client.replies).toMatchObject([{ status: 200 }]);
  });

  test.each(['', 'Connection: close\r\n'])(
    'is not lost when reading goes on after the reply (%j)',
    async (fields) => {
      const body = gate();
      const client = dial(
        await start((request) => (body.open(request.text()), text('', { status: 202 }))),
        post('/', `Content-Length: 2\r\n${fields}`, 'a'),
      );
      await client.next();
      client.send('b');
      expect(await body).toBe('ab');
    },
  );
});

describe('a body that turns out bad', () => {
  test('never reaches the handler when the fault comes with the head', async () => {
    const handler = vi.fn(() => text(''));
    expect((await dial(await start(handler), post('/', CHUNKED, 'zz\r\n')).next()).status).toBe(400);
    expect(handler).not.toHaveBeenCalled();
  });

  test.each([
    ['a bad chunk', (client) => client.send('zz\r\n')],
    ['a FIN', (client) => client.socket.end()],
  ])('by %s fails the read, and is a 400', async (_, spoil) => {
    const reading = gate();
    const failure = gate();
    const server = await start(
      (request) => (
        reading.open(),
        request
          .text()
          .catch(failure.open)
          .then(() => text('fine'))
      ),
    );
    const client = dial(server, post('/', CHUNKED, '1\r\na\r\n'));
    await reading;
    spoil(client);
    await client.ended;
    expect(client.replies).toMatchObject([{ status: 400 }]);
    expect(await failure).toMatchObject({ status: 400 });
  });
});

describe('a reply that fails', () => {
  async function* failing() {
    yield 'part';
    await nextTurn();
    throw new Error('secret');
  }

  test('by a throw is a 500 that hides the cause and logs it', async () => {
    const server = await start(() => {
      throw new Error('secret');
    });
    const client = dial(server, get() + get());
    expect([(await client.next()).status, (await client.next()).status]).toEqual([500, 500]);
    expect(client.text).not.toContain('secret');
    expect(server.errors[0].message).toBe('secret');
  });

  test('midway is cut, after the replies before it', async () => {
    const server = await start(({ path }) => (path === '/ok' ? text('ok') : reply(failing())));
    const client = dial(server, get('/ok') + get() + get('/ok'));
    await client.ended;
    expect(client.replies).toHaveLength(1);
    expect(client.text).toMatch(/4\r\npart\r\n$/);
    expect(server.errors).toHaveLength(1);
  });

  test('midway on HTTP/1.0 is a reset, since a FIN would complete it', async () => {
    const seen = gate();
    const server = await start(() =>
      reply(
        (async function* () {
          yield 'part';
          await seen;
          throw new Error('a');
        })(),
      ),
    );
    const client = dial(server, 'GET / HTTP/1.0\r\n\r\n');
    await client.until(() => client.text.endsWith('part'));
    seen.open();
    expect(await client.ended).toBe('reset');
  });

  test.each([
    ['abc', 2],
    ['abc', 4],
  ])('by a body of %j under a length of %i never leaves the connection usable', async (content, length) => {
    for (const body of [() => content, () => Readable.from(content.split(''))]) {
      const server = await start(({ path }) =>
        path === '/next' ? text('next') : reply(body(), { headers: { 'Content-Length': length } }),
      );
      const client = dial(server, get() + get('/next'));
      await client.ended;
      expect(client.replies.filter(({ status }) => status !== 500)).toEqual([]);
      expect(client.text).not.toContain('next');
      expect(server.errors).toMatchObject([{ code: 'LENGTH_MISMATCH' }]);
    }
  });
});

test('HEAD on a stream sends the head alone and cancels the source', async () => {
  const source = new Readable({ read() {} });
  const client = dial(
    await start(({ method }) => reply(method === 'HEAD' ? source : 'next')),
    `HEAD / HTTP/1.1\r\nHost: a\r\n\r\n${get()}`,
  );
  client.parser.requested('HEAD');
  expect([(await client.next()).body, (await client.next()).body, source.destroyed]).toEqual([
    '',
    'next',
    true,
  ]);
});

test('a source that never waits does not starve other clients', async () => {
  let stop = false;
  async function* spin() {
    for (;;) {
      if (stop) return;
      yield '';
    }
  }
  const server = await start(({ path }) =>
    path === '/spin' ? reply(spin()) : ((stop = true), text('served')),
  );
  const spinner = dial(server, get('/spin'));
  await spinner.until(() => spinner.text !== '');
  expect((await dial(server, get()).next()).body).toBe('served');
});

test('trailers go both ways', async () => {
  const server = await start((request) =>
    reply(request.body, { trailers: () => ({ Echo: request.trailers.get('sum') }) }),
  );
  expect(await dial(server, post('/', CHUNKED, '1\r\na\r\n0\r\nSum: 7\r\n\r\n')).next()).toMatchObject({
    body: 'a',
    trailers: { echo: '7' },
  });
});

test("a sink's head goes out at once, and the client's FIN ends it", async () => {
  const done = gate();
  const server = await start((request) => (request.onDone(done.open), sinkReply(() => {})));
  const client = dial(server, get());
  await client.until(() => client.text.endsWith('\r\n\r\n'));
  client.socket.end();
  expect(await done).toEqual({ status: 200, bytes: 0, aborted: true });
});
