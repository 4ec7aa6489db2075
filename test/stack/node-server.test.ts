import { once } from 'node:events';
import { mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createConnection } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text as readText } from 'node:stream/consumers';
import { text, upgrade } from '@quayside/http-core';
import { fromNode, toNodeListener, toNodeUpgradeListener } from '@quayside/http-core/node';
import { router, serve } from '@quayside/session';
import express from 'express';
import session from 'express-session';
import { chromium } from 'playwright-core';
import { Server } from 'socket.io';
import { io as connect } from 'socket.io-client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { run, signal, stalled } from '../hosts/harness.ts';
import { hostsWith } from '../hosts/hosts.ts';
import { findProgram } from '../support/programs.ts';
import { startProgram } from './manual-program.ts';

const OFFER = { headers: { connection: 'upgrade', upgrade: 'echo' } };
const SWITCH = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: echo\r\n\r\n';
const upgrading = (listener) => router().mount('/', fromNode(createServer().on('upgrade', listener)));

async function onOurs(app, options) {
  const server = await serve(app, { port: 0, shutdownTimeout: 100, ...options });
  onTestFinished(() => server.close());
  return String(server.url);
}

async function onNode(app) {
  const server = createServer(toNodeListener(app)).on('upgrade', toNodeUpgradeListener(app));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

describe.each(hostsWith('upgrade'))('a server that never listens, on $name', (host) => {
  it('switches protocols, with the bytes that follow its head and a half-close', async () => {
    const app = upgrading((_req, socket) => {
      socket.write(SWITCH.slice(0, 20));
      socket.write(`${SWITCH.slice(20)}early `);
      socket.pipe(socket);
    });
    const url = new URL(await (host.name === 'node:http' ? onNode : onOurs)(app));
    const socket = createConnection(url.port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n');
    await once(socket, 'readable');
    expect(await readText(socket.end('late'))).toMatch(/^HTTP\/1.1 101 .*\r\n\r\nearly late$/s);
  });

  it('writes to an upgraded socket no faster than the client reads', async () => {
    let written = 0;
    const closed = signal();
    const app = upgrading((_req, socket) => {
      const fill = () => {
        while (written++ < 1024 && socket.write(Buffer.alloc(65_536)));
      };
      socket.on('drain', fill).on('close', closed.resolve).write(SWITCH, fill);
    });
    const { body } = await (await run(host, app)).send('/', OFFER);
    expect(await stalled(() => written)).toBeLessThan(512);
    body.destroy();
    await closed;
  });

  it.each([
    [401, '', (socket) => (socket.write('HTTP/1.1 401 Unauthorized\r\n\r\n'), socket.destroy())],
    [403, 'no', (socket) => socket.end('HTTP/1.1 403 Forbidden\r\nContent-Length: 2\r\n\r\nno')],
    [500, expect.any(String), (socket) => socket.write('nonsense\r\n')],
  ])('refuses an upgrade with %i', async (status, content, refuse) => {
    const { call } = await run(
      host,
      upgrading((_req, socket) => refuse(socket)),
    );
    expect(await call('/', OFFER)).toMatchObject({ status, text: content });
  });

  it('declines what no listener takes', async () => {
    const app = upgrading((_req, socket) => socket.destroy())
      .mount('/', fromNode(createServer(express().get('/old', (_req, res) => res.send('old')))))
      .get('/new', () => text('new'))
      .get('/echo', () => upgrade('echo', (socket) => void socket.end()));
    const { call, send } = await run(host, app);
    expect([(await call('/old')).text, (await call('/new')).text]).toEqual(['old', 'new']);
    const { status, body } = await send('/echo', OFFER);
    body.destroy();
    expect(status).toBe(101);
  });
});

describe.each([
  ['our server', onOurs],
  ['our server with streams', (app) => onOurs(app, { directIo: false })],
  ['node:http', onNode],
])('Socket.IO on %s', (_name, start) => {
  it.each([[['polling']], [['websocket']], [['polling', 'websocket']]])('talks by %j', async (transports) => {
    const server = createServer();
    const io = new Server(server);
    const app = router()
      .use(fromNode(session({ secret: 'keyboard', resave: false, saveUninitialized: true })))
      .mount('/', fromNode(server))
      .get('/after', () => text('ours'));
    const left = signal();
    io.on('connection', (peer) => {
      peer.on('echo', (data, answer) => answer([data, 'session' in peer.request]));
      peer.on('disconnect', left.resolve);
    });
    const url = await start(app);
    const client = connect(url, { transports, reconnection: false });
    onTestFinished(() => void client.close());
    const data = 'é'.repeat(100_000);
    expect(await client.emitWithAck('echo', data)).toEqual([data, true]);
    await expect.poll(() => client.io.engine.transport.name, { timeout: 10_000 }).toBe(transports.at(-1));
    expect(await client.emitWithAck('echo', Buffer.from([1, 2]))).toEqual([Buffer.from([1, 2]), true]);
    expect(await (await fetch(new URL('/after', url))).text()).toBe('ours');
    client.close();
    await left;
  });
});

describe.each(['before', 'after'])('Socket.IO, attached %s fromNode()', (order) => {
  async function start(server, options) {
    if (order === 'before') new Server(server, options);
    const app = router()
      .mount('/', fromNode(server))
      .post('/new', async (request) => text(await request.text()))
      .get('/echo', () => upgrade('echo', (socket) => void socket.end()));
    if (order === 'after') new Server(server, options);
    return run(hostsWith('upgrade')[0], app);
  }
  const POST = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '[1]' };

  it.each([
    [{}, '/socket.io'],
    [{ path: '/live', cors: { origin: (_origin, done) => setTimeout(() => done(null, true), 5) } }, '/live'],
    [{ serveClient: false, destroyUpgrade: false }, '/socket.io'],
  ])('takes only what is its own, with %j', async (options, path) => {
    const { call, send } = await start(createServer(), options);
    expect((await call('/new', POST)).text).toBe('[1]');
    expect((await call('/assets/socket.io.js')).status).toBe(404);
    expect((await call(`${path}/?EIO=4&transport=polling`)).text).toMatch(/^0{"sid"/);
    expect((await call(`${path}/socket.io.min.js`)).status).toBe(options.serveClient === false ? 400 : 200);
    const { status, body } = await send('/echo', OFFER);
    body.destroy();
    expect(status).toBe(101);
  });

  it('lets the Express app behind it miss and fail', async () => {
    const error = new Error('old');
    const old = express()
      .use(express.json())
      .get('/old', (_req, res) => res.status(404).send('its own'))
      .get('/broken', () => Promise.reject(error));
    const { call, logged } = await start(createServer(old));
    expect((await call('/new', POST)).text).toBe('[1]');
    expect(await call('/old')).toMatchObject({ status: 404, text: 'its own' });
    expect([(await call('/broken')).status, logged]).toEqual([500, [error]]);
  });

  it('waits for a slow listener behind it, and shows that no made-up request', async () => {
    const listener = vi.fn((_req, res) => setTimeout(() => res.end('slow'), 10));
    const before = Reflect.get(Function.prototype, 'call');
    const { call } = await start(createServer(listener));
    expect([(await call('/new', POST)).text, listener.mock.calls.length]).toEqual(['slow', 1]);
    expect(Reflect.get(Function.prototype, 'call')).toBe(before);
  });

  it('makes room for a second Socket.IO, and for a listener that comes later', async () => {
    const server = createServer();
    const { call } = await start(server);
    new Server(server, { path: '/second' });
    expect((await call('/second/?EIO=4&transport=polling')).text).toMatch(/^0{"sid"/);
    expect((await call('/new', POST)).text).toBe('[1]');
    server.removeAllListeners('request').on('request', (_req, res) => setTimeout(() => res.end('late'), 10));
    expect((await call('/new', POST)).text).toBe('late');
  });
});

it.each(['polling', 'websocket'])('close() does not wait for a Socket.IO client on %s', async (transport) => {
  const sockets = createServer();
  const io = new Server(sockets);
  const logger = { debug() {}, info() {}, warn: vi.fn(), error: vi.fn() };
  const app = router().mount('/', fromNode(sockets));
  const server = await serve(app, { port: 0, shutdownTimeout: 600_000, logger });
  const client = connect(String(server.url), { transports: [transport], reconnection: false });
  onTestFinished(() => void client.close());
  const [[peer]] = await Promise.all([once(io, 'connection'), once(client, 'connect')]);
  await expect.poll(() => peer.conn.transport.writable).toBe(true);
  const [[reason]] = await Promise.all([
    once(client, 'disconnect'),
    once(peer, 'disconnect'),
    server.close(),
  ]);
  // After any other reason, a client does not connect again.
  expect(reason).toMatch(/^transport (close|error)$/);
  expect([logger.warn.mock.calls, logger.error.mock.calls]).toEqual([[], []]);
});

it('warns at set-up where it cannot see behind Socket.IO', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const server = createServer();
  new Server(server);
  fromNode(server);
  expect(warn).not.toHaveBeenCalled();
  const [listener] = server.listeners('request');
  fromNode(server.removeAllListeners('request').on('request', (req, res) => listener(req, res)));
  expect(warn.mock.calls).toEqual([
    [expect.stringMatching(/before you attach/), { code: 'QUAYSIDE_NODE_SERVER' }],
  ]);
});

const executablePath = findProgram('chromium');

it.skipIf(!executablePath)(
  'Vite replaces a module in Chromium, with no reload',
  { timeout: 90_000 },
  async () => {
    const root = await realpath(await mkdtemp(join(tmpdir(), 'quayside-vite-')));
    onTestFinished(() => rm(root, { recursive: true, force: true }));
    const writeModule = (word) =>
      writeFile(join(root, 'main.js'), `document.title = '${word}'; import.meta.hot.accept();`);
    await writeFile(
      join(root, 'index.html'),
      '<!doctype html><script type="module" src="/main.js"></script>',
    );
    await writeModule('before');

    const { url, vite } = await startProgram('guides.md', 'Vite', (source) =>
      source.replace("'web'", JSON.stringify(root)).replace('const vite', 'export const vite'),
    );
    onTestFinished(() => vite.close());
    const args = ['--disable-gpu', '--disable-background-networking', '--disable-component-update'];
    const browser = await chromium.launch({ executablePath, args });
    onTestFinished(() => browser.close());

    const page = await browser.newPage();
    const connected = page.waitForEvent('console', (message) => message.text() === '[vite] connected.');
    await Promise.all([connected, page.goto(url)]);
    await page.waitForFunction('document.title === "before"');
    await page.evaluate('window.kept = true');
    await writeModule('after');
    await page.waitForFunction('document.title === "after"');
    expect(await page.evaluate('window.kept')).toBe(true);
    expect(await page.evaluate('fetch("/api/time").then((response) => response.json())')).toBeTypeOf(
      'number',
    );
  },
);
