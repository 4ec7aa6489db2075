import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { HttpError, text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial, gate, get, start } from '../support/wire-client.ts';

const ok = () => text('ok');

describe('set-up', () => {
  test('listens on loopback by default', async () => {
    const server = await start(ok);
    expect(server.url).toBe(`http://127.0.0.1:${server.port}`);
    expect(await (await fetch(server.url)).text()).toBe('ok');
  });

  test.each([
    [{ prot: 1 }, '"prot"'],
    [{ port: 70_000 }, '"port"'],
    [{ headersTimeout: 0 }, '"headersTimeout"'],
    [{ path: 'a', port: 1 }, '"path"'],
    [{ logger: {} }, '"logger"'],
  ])('refuses %j by name', async (options, name) => {
    await expect(serve(ok, options)).rejects.toThrow(name);
  });

  test('a port in use is named as the cause', async () => {
    const { port } = await start(ok);
    await expect(serve(ok, { port })).rejects.toMatchObject({
      code: 'EADDRINUSE',
      message: expect.stringContaining(`127.0.0.1:${port}: the address is already in use`),
    });
  });
});

describe('errors', () => {
  const failing = () => {
    throw new Error('secret');
  };

  test('go to stderr with neither a hook nor a logger', async () => {
    const stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => stderr.mockRestore());
    await dial(await start(failing, { logger: undefined, onError() {} }), get()).next();
    expect(stderr).not.toHaveBeenCalled();
    await dial(await start(failing, { logger: undefined }), get()).next();
    expect(stderr.mock.calls[0][2].err.message).toBe('secret');
  });

  test.each([
    [async () => text('', { status: 503 }), 503],
    [
      () => {
        throw new HttpError(409);
      },
      409,
    ],
    [
      () => {
        throw new Error('worse');
      },
      500,
    ],
    [() => 7, 500],
  ])('hook %# decides the reply, and cannot break the server', async (onError, status) => {
    expect((await dial(await start(failing, { onError }), get()).next()).status).toBe(status);
  });

  test.each([() => 'text', () => null, () => Promise.reject(null)])(
    'handler %# gets a 500',
    async (handler) => {
      const server = await start(handler);
      expect([(await dial(server, get()).next()).status, server.errors.length]).toEqual([500, 1]);
    },
  );
});

test('connections past the cap are dropped until one closes', async () => {
  const server = await start(ok, { maxConnections: 1 });
  const first = dial(server, get());
  await first.next();
  const second = dial(server, get());
  await second.ended;
  expect(second.text).toBe('');
  first.socket.end();
  await vi.waitFor(() => expect(server.connections).toBe(0), 10_000);
  expect((await dial(server, get()).next()).status).toBe(200);
});

describe('close()', () => {
  const PATIENT = { timeout: 60_000 };

  test('closes an idle connection at once, and frees the port', async () => {
    const server = await start(ok, { lingerTimeout: 60_000 });
    const client = dial(server, get());
    await client.next();
    await server.close(PATIENT);
    expect(await client.ended).toBe('fin');
    expect((await start(ok, { port: server.port })).port).toBe(server.port);
  });

  test('sends every reply that was begun, the last with Connection: close', async () => {
    const release = gate();
    const begun = gate();
    const server = await start(({ path }) => (path === '/2' && begun.open(), release));
    const client = dial(server, get('/1') + get('/2'));
    await begun;
    const closed = server.close(PATIENT);
    release.open(ok());
    await client.ended;
    client.socket.end();
    await closed;
    expect(client.replies.map(({ body, headers }) => [body, headers.connection])).toEqual([
      ['ok', undefined],
      ['ok', 'close'],
    ]);
  });

  test('destroys what is left at the deadline', async () => {
    const begun = gate();
    const server = await start((request) => (begun.open(request.signal), new Promise(() => {})), {
      shutdownTimeout: 20,
    });
    dial(server, get());
    const signal = await begun;
    await server.close();
    expect(signal.aborted).toBe(true);
    await expect(server.listen({ port: 0 })).rejects.toMatchObject({ code: 'SERVER_CLOSED' });
  });
});

describe('listeners', () => {
  const name = ({ connection }) => text(connection.listener);

  test('are added and stopped while the server runs, and each drains only its own', async () => {
    const server = await start(name);
    const admin = await server.listen({
      id: 'admin',
      port: 0,
      handler: (request) => name(request).with({ status: 201 }),
    });
    const [visitor, operator] = [dial(server, get()), dial(admin, get())];
    expect([await visitor.next(), await operator.next()]).toMatchObject([
      { body: 'default' },
      { body: 'admin', status: 201 },
    ]);
    await expect(server.listen({ id: 'admin', port: 0 })).rejects.toThrow('taken');
    await admin.close();
    await operator.ended;
    visitor.send(get());
    expect((await visitor.next()).headers.connection).toBeUndefined();
    expect(server.listeners.map(({ id }) => id)).toEqual(['default']);
  });

  const hasIPv6 = Object.values(networkInterfaces())
    .flat()
    .some(({ address }) => address === '::1');

  test('serve IPv6, or say that the machine has none', async () => {
    const outcome = await start(({ clientAddress }) => text(clientAddress), { host: '::1' }).then(
      async ({ url }) => (await fetch(url)).text(),
      (error) => error.message,
    );
    expect(outcome).toMatch(hasIPv6 ? /^::1$/ : /^Cannot listen on ::1/);
  });

  test('serve a Unix socket, replacing a dead one but never a live one', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'quayside-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const path = join(folder, 'app.sock');
    spawnSync(process.execPath, [
      '-e',
      'net.createServer().listen(process.argv[1], () => process.kill(process.pid, 9))',
      path,
    ]);
    const server = await start(ok, { path });
    await expect(serve(ok, { path })).rejects.toMatchObject({ code: 'EADDRINUSE' });
    expect((await dial(server, get(), connect(path)).next()).body).toBe('ok');
  });
});
