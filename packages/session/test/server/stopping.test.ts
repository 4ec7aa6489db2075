import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { text } from '@quayside/http-core';
import { describe, expect, test, vi } from 'vitest';
import { dial, get, post, start } from '../support/wire-client.ts';

const ANSWERED = { status: 200, body: 'a', headers: { connection: 'close' } };

describe.each([true, false])(
  'close() beside a request that has just arrived, with directIo %s',
  (directIo) => {
    const started = () => start(async (request) => (await request.text(), text('a')), { directIo });

    test.each([
      ['a GET', get()],
      ['a POST', post('/', 'Content-Length: 2\r\n', 'ab')],
    ])('answers %s that is unread on a connection in use', async (_, request) => {
      const server = await started();
      const client = dial(server, get());
      await client.next();
      client.send(request);
      const closed = server.close();
      expect(await client.next()).toMatchObject(ANSWERED);
      client.socket.end();
      await closed;
    });

    test.each(['before', 'just after'])("answers a new connection's first, sent %s", async (when) => {
      const server = await started();
      const client = dial(server);
      await vi.waitFor(() => expect(server.connections).toBe(1), { interval: 1, timeout: 10_000 });
      if (when === 'before') client.send(get());
      void server.close();
      if (when !== 'before') client.send(get());
      expect(await client.next()).toMatchObject(ANSWERED);
    });

    test('answers those that wait to be accepted', async () => {
      const served = [];
      const server = await start(({ path }) => (served.push(path), text('a')), { directIo });
      // The event loop stands still while another process connects and sends.
      const send = `for (let n = 0; n < 5; n++) { const socket = net.connect(${server.port}, '127.0.0.1');
      socket.write(${JSON.stringify(get('/queued'))}, () => socket.destroy()); }`;
      spawnSync(process.execPath, ['-e', send]);
      await server.close();
      expect(served).toEqual(Array(5).fill('/queued'));
    });
  },
);

test('with nobody waiting, the port is free as soon as close() returns', async () => {
  const first = await start(() => text('a'));
  void first.close();
  const second = await start(() => text('b'), { port: first.port });
  expect((await dial(second, get()).next()).body).toBe('b');
});

test('a new connection that says nothing does not hold up the stop', async () => {
  const server = await start(() => text('a'));
  const client = dial(server);
  await once(client.socket, 'connect');
  await server.close({ timeout: 600_000 });
  expect([await client.ended, client.text]).toEqual(['fin', '']);
});
