import { setImmediate as nextTurn } from 'node:timers/promises';
import { HttpError, reply, text } from '@quayside/http-core';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { dial, gate, get, post, settled, start } from '../support/wire-client.ts';

describe.each([true, false])('with directIo %s', (directIo) => {
  test('safe requests run side by side, and are answered in order', async () => {
    const second = gate();
    const server = await start(
      async ({ path }) => {
        if (path === '/1') await second;
        else second.open();
        return text(path);
      },
      { directIo },
    );
    const client = dial(server, get('/1') + get('/2'));
    expect([(await client.next()).body, (await client.next()).body]).toEqual(['/1', '/2']);
  });

  test('an unsafe request runs alone', async () => {
    const log = [];
    const server = await start(
      async ({ path }) => {
        log.push(`+${path}`);
        await nextTurn();
        log.push(`-${path}`);
        return text(path);
      },
      { directIo },
    );
    const client = dial(server, get('/1') + post('/2', 'Content-Length: 1\r\n', 'x') + get('/3'));
    await client.until(() => client.replies.length === 3);
    expect(log).toEqual(['+/1', '-/1', '+/2', '-/2', '+/3', '-/3']);
  });

  test('no more requests are begun while too many wait', async () => {
    const release = gate();
    let begun = 0;
    const server = await start(() => (begun++, release), { directIo, maxPipeline: 4 });
    const client = dial(server, get().repeat(5000));
    await vi.waitFor(() => expect(begun).toBe(4));
    expect(await settled(() => begun)).toBe(4);
    release.open(text('a'));
    await client.until(() => client.replies.length === 5000);
  });

  test('a client that pipelines and never reads stops being served', async () => {
    const big = reply(new Uint8Array(256 * 1024));
    let begun = 0;
    const server = await start(() => (begun++, big), { directIo });
    dial(server, get().repeat(2000)).socket.pause();
    await vi.waitFor(() => expect(begun).toBeGreaterThan(0));
    expect(await settled(() => begun)).toBeLessThan(200);
  });

  test('a half-close still gets its replies, and aborts nothing', async () => {
    const server = await start(
      async ({ signal }) => {
        await new Promise((resolve) => setTimeout(resolve, 20));
        return text(String(signal.aborted));
      },
      { directIo },
    );
    const client = dial(server, get() + post('/', 'Content-Length: 1\r\n', 'x') + get());
    client.socket.end();
    expect(await client.ended).toBe('fin');
    expect(client.replies.map(({ body }) => body)).toEqual(['false', 'false', 'false']);
  });

  test('malformed bytes are answered after the replies that are owed, and the client can read that', async () => {
    const server = await start(async () => (await nextTurn(), text('ok')), { directIo });
    const client = dial(server, `${get()}GET / HTTP/1.1\r\nBad Name: 1\r\n\r\n${'x'.repeat(3_000_000)}`);
    expect(await client.ended).toBe('fin');
    expect(client.replies).toMatchObject([
      { status: 200 },
      { status: 400, headers: { connection: 'close' } },
    ]);
  });

  test('nothing is served after a request or a reply that says close', async () => {
    const paths = [];
    const server = await start(
      ({ path }) => (
        paths.push(path),
        text('', { headers: { connection: path === '/bye' ? 'close' : null } })
      ),
      { directIo },
    );
    for (const first of [get('/', 'Connection: close\r\n'), get('/bye'), 'GET / HTTP/1.0\r\n\r\n']) {
      const client = dial(server, first + get('/never'));
      expect(await client.ended).toBe('fin');
      expect(client.replies).toMatchObject([{ headers: { connection: 'close' } }]);
    }
    expect(paths).not.toContain('/never');
  });

  test('any mix of slow, failing and aborted requests gets one reply each, in order, and one clean-up', async () => {
    let seen;
    const kinds = {
      now: (id) => text(id),
      slow: async (id) => (await new Promise((resolve) => setTimeout(resolve, Number(id) % 3)), text(id)),
      stream: (id) =>
        reply(
          (async function* () {
            await nextTurn();
            yield id;
          })(),
        ),
      large: (id) => reply(Buffer.from(id.padEnd(300_000))),
      echo: (_, request) => reply(request.body),
      read: async (_, request) => text(await request.text()),
      throws: (id) => {
        throw new HttpError(409, id);
      },
      rejects: (id) => Promise.reject(new HttpError(409, id)),
    };
    const server = await start(
      (request) => {
        const [, kind, id] = request.path.split('/');
        const mine = seen;
        mine.begun.push(id);
        request.onDone(() => mine.done.push(id));
        return kinds[kind](id, request);
      },
      { directIo, maxPipeline: 5 },
    );
    const plan = fc.array(fc.tuple(fc.constantFrom(...Object.keys(kinds)), fc.boolean()), {
      minLength: 1,
      maxLength: 12,
    });
    await fc.assert(
      fc.asyncProperty(
        plan,
        fc.array(fc.integer({ min: 1, max: 90 })),
        fc.option(fc.nat(6), { freq: 2 }),
        async (requests, cuts, abortAfter) => {
          seen = { begun: [], done: [] };
          const ids = requests.map((_, index) => String(index + 10));
          let wire = requests
            .map(([kind, withBody], index) => {
              const path = `/${kind}/${ids[index]}`;
              return withBody || kind === 'echo' || kind === 'read'
                ? post(path, 'Content-Length: 2\r\n', ids[index])
                : get(path);
            })
            .join('');
          const client = dial(server);
          await vi.waitFor(() => expect(server.connections).toBe(1), { interval: 1, timeout: 10_000 });
          for (const cut of cuts) {
            client.send(wire.slice(0, cut));
            wire = wire.slice(cut);
            await nextTurn();
          }
          client.send(wire);
          const wanted = Math.min(abortAfter ?? Infinity, ids.length);
          await client.until(() => client.replies.length >= wanted);
          const got = client.replies.map(({ status, body }) =>
            status === 409 ? JSON.parse(body).detail : body.trim(),
          );
          client.socket.resetAndDestroy();
          await vi.waitFor(() => expect(server.connections).toBe(0), { interval: 1, timeout: 10_000 });
          expect(got).toEqual(ids.slice(0, got.length));
          expect(seen.begun).toEqual(ids.slice(0, seen.begun.length));
          await vi.waitFor(() => expect(seen.done.toSorted((a, b) => a - b)).toEqual(seen.begun), {
            interval: 1,
          });
        },
      ),
    );
    expect(server.errors).toEqual([]);
  });
});
