import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { files } from '@quayside/files';
import { json, text } from '@quayside/http-core';
import { loadSockets } from '@quayside/native';
import { compress, router, serve } from '@quayside/session';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificate, openssl } from '../../../test/support/certificates.ts';
import { nativeBinary } from '../../../test/support/native.ts';
import { scratchFolder } from '../../../test/support/scratch-folder.ts';
import { dial, gate, get, post, start } from '../../session/test/support/wire-client.ts';

const ok = () => text('ok');
const NATIVE = { transport: 'native' };
afterEach(() => void (vi.unstubAllEnvs(), vi.restoreAllMocks()));

describe.skipIf(!nativeBinary)('the choice of a transport', () => {
  test.each([
    ['', {}, 'native'],
    ['node', {}, 'node'],
    ['node', NATIVE, 'native'],
    ['native', { transport: 'node' }, 'node'],
    ['', { directIo: false }, 'node'],
    ['', { h2c: true }, 'node'],
    ['native', { h2c: true }, 'node'],
    ['', { proxyProtocol: true }, 'native'],
    ['', { protocol: 'scgi' }, 'native'],
  ])('with QUAYSIDE_TRANSPORT=%j and %j is %s', async (variable, options, transport) => {
    vi.stubEnv('QUAYSIDE_TRANSPORT', variable);
    const server = await start(ok, options);
    expect([server.transport, (await server.listen({ port: 0, h2c: options.h2c })).transport]).toEqual([
      transport,
      transport,
    ]);
  });

  test.skipIf(!openssl)("leaves TLS on Node's, and says why when it was asked for", async () => {
    const tls = certificate();
    expect((await start(ok, { tls, transport: 'auto' })).transport).toBe('node');
    for (const [options, cause] of [
      [{ tls }, '"tls"'],
      [{ directIo: false }, '"directIo: false"'],
    ]) {
      const refusal = { code: 'NATIVE_UNAVAILABLE', message: expect.stringContaining(cause) };
      await expect(serve(ok, { port: 0, ...NATIVE, ...options })).rejects.toMatchObject(refusal);
    }
  });

  test('names the variable when its value is not known', async () => {
    vi.stubEnv('QUAYSIDE_TRANSPORT', 'fast');
    await expect(serve(ok, { port: 0 })).rejects.toThrow('QUAYSIDE_TRANSPORT must be');
  });
});

describe.skipIf(!nativeBinary)('a native listener', () => {
  const IMPORTS =
    "const { text } = await import('@quayside/http-core'), { serve } = await import('@quayside/session');";
  const run = (program, shell = '') =>
    promisify(execFile)('sh', [
      '-c',
      `${shell} exec "$0" --input-type=module -e "$1"`,
      process.execPath,
      IMPORTS + program,
    ]);

  test('serves a Unix socket, which has no addresses', async () => {
    const path = join(scratchFolder(), 'socket');
    await start(({ connection }) => json([connection.remoteAddress, connection.localPort]), {
      path,
      ...NATIVE,
    });
    expect((await dial({}, get(), connect(path)).next()).body).toBe('[null,null]');
  });

  test('serves in a worker thread', async () => {
    const program = `(async () => { ${IMPORTS}
      const server = await serve(() => text(server.transport), { port: 0, transport: 'native' });
      require('node:worker_threads').parentPort.postMessage(server.port); })()`;
    const worker = new Worker(program, { eval: true });
    onTestFinished(() => worker.terminate());
    const [port] = await once(worker, 'message');
    expect((await dial({ port }, get()).next()).body).toBe('native');
  });

  test('lets the process end after close(), and no sooner', async () => {
    const { stdout } = await run(`
      const server = await serve(async () => (void server.close(), await new Promise((go) => setTimeout(go, 50)), text('ok')), { port: 0, transport: 'native' });
      console.log(await (await fetch(server.url)).text());`);
    expect(stdout).toBe('ok\n');
  });

  test('serves the connection that took the last descriptor', async () => {
    const { stdout } = await run(
      `const { openSync, closeSync } = await import('node:fs'), { connect } = await import('node:net');
      const server = await serve(() => text('ok'), { port: 0, transport: 'native' });
      const held = [];
      try { for (;;) held.push(openSync('/dev/null')); } catch {}
      held.splice(0, 2).forEach((descriptor) => closeSync(descriptor));
      connect(server.port, '127.0.0.1').end(${JSON.stringify(get())}).on('data', (reply) => {
        held.splice(0).forEach((descriptor) => closeSync(descriptor));
        console.log(String(reply).slice(-2));
        void server.close();
      });`,
      'ulimit -n 128;',
    );
    expect(stdout).toBe('ok\n');
  });

  test('gives a slow reader the body that came before a reset', async () => {
    const [reached, received] = [gate(), gate()];
    const handler = async (request) => {
      let size = 0;
      reached.open();
      try {
        for await (const chunk of request.body) size += await nextTurn(chunk.length);
      } finally {
        received.open(size);
      }
    };
    const client = dial(
      await start(handler, { ...NATIVE, highWaterMark: 1024 }),
      post('/', 'Content-Length: 70000\r\n'),
    );
    await reached;
    client.send('a'.repeat(70_000));
    client.socket.resetAndDestroy();
    expect(await received).toBe(70_000);
  });

  test('serves others, and runs timers, while one client sends without pause', async () => {
    const server = await start(ok, NATIVE);
    const greedy = connect(server.port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void greedy.destroy());
    let rounds = 0;
    const flood = () => rounds++ < 10_000 && greedy.write(get().repeat(2000), flood);
    greedy.resume();
    flood();
    await sleep(20);
    expect((await dial(server, get()).next()).body).toBe('ok');
    expect(rounds).toBeLessThan(10_000);
  });
});

describe.skipIf(!nativeBinary)('files() on the native transport', () => {
  const content = randomBytes(6_000_000);

  async function site(options, middleware = (request, next) => next(request)) {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'large.txt'), content);
    const app = router().use(middleware).mount('/', files(folder, options));
    const calls = vi.spyOn(loadSockets(), 'sendFile');
    const server = await start(app, NATIVE);
    const bytesSent = () => calls.mock.results.reduce((sum, { value }) => sum + Math.max(value, 0), 0);
    const download = async (headers) =>
      Buffer.from(await (await fetch(`${server.url}/large.txt`, { headers })).arrayBuffer());
    return { server, path: join(folder, 'large.txt'), bytesSent, download };
  }

  test.each([
    ['from disk', {}],
    ['from the cache', { maxCachedFileSize: 8_000_000 }],
  ])('sends a large file and its ranges by sendfile, %s', async (_, options) => {
    const { download, bytesSent } = await site(options);
    for (let count = 0; count < 3; count++) expect((await download()).equals(content)).toBe(true);
    const whole = bytesSent();
    expect(whole).toBeGreaterThan(10_000_000);
    expect((await download({ range: 'bytes=1000-2999999' })).equals(content.subarray(1000, 3_000_000))).toBe(
      true,
    );
    const parts = await download({ range: 'bytes=0-999999,4000000-' });
    expect([
      parts.includes(content.subarray(0, 1_000_000)),
      parts.includes(content.subarray(4_000_000)),
    ]).toEqual([true, true]);
    expect(bytesSent() - whole).toBeGreaterThan(4_000_000);
  });

  test.each([
    ['compress()', {}, compress({ codings: ['gzip'], gzipLevel: 0 })],
    ['sendfile: false', { sendfile: false }, undefined],
  ])('reads it as a stream under %s', async (_, options, middleware) => {
    const { download, bytesSent } = await site(options, middleware);
    expect([(await download()).equals(content), bytesSent()]).toEqual([true, 0]);
  });

  test('keeps pipelined replies in order around it, and counts its bytes', async () => {
    const outcomes = [];
    const { server } = await site(
      {},
      (request, next) => (request.onDone(({ bytes }) => outcomes.push(bytes)), next(request)),
    );
    const client = dial(server, get('/large.txt') + get('/large.txt', 'Range: bytes=0-0\r\n'));
    expect((await client.next()).body === content.toString('latin1')).toBe(true);
    expect((await client.next()).body).toBe(content.toString('latin1', 0, 1));
    await expect.poll(() => outcomes).toEqual([6_000_000, 1]);
  });

  test.each([
    ['shrinks', (path) => truncateSync(path, 40_000_000)],
    ['is rewritten', (path) => writeFileSync(path, readFileSync(path).fill(1), { flag: 'r+' })],
  ])('cuts the reply, and reports it, when the file %s on the way', async (_, change) => {
    const reported = gate();
    const { server, path } = await site({ onError: (error) => void reported.open(error.code) });
    truncateSync(path, 48_000_000);
    const socket = connect(server.port, '127.0.0.1').on('error', () => {});
    socket.write(get('/large.txt'));
    await once(socket, 'readable');
    change(path);
    await new Promise((resolve) => socket.resume().on('close', resolve));
    expect(socket.bytesRead).toBeLessThan(48_000_000);
    expect(await reported).toBe('FILE_CHANGED');
  });
});
