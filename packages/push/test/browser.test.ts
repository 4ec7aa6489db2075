import { join } from 'node:path';
import { html, text as plain } from '@quayside/http-core';
import { router } from '@quayside/session';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { findProgram } from '../../../test/support/programs.ts';
import { sse, websocket } from '../src/index.ts';
import { redisBackplane } from '../src/redis.ts';
import { arrivals, listen, testHub } from './support/hub-server.ts';
import { redisProgram, startRedis } from './support/redis-server.ts';

const executablePath = findProgram('chromium');

describe.skipIf(!executablePath)('Chromium', () => {
  let browser;
  beforeAll(async () => {
    const args = [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ];
    browser = await chromium.launch({ executablePath, args });
  }, 90_000);
  afterAll(() => browser.close());

  /** A page whose scripts call `report`, and a hub behind /events and /socket. */
  async function visit(hubOptions) {
    const hub = testHub(hubOptions);
    const open = (peer) => peer.subscribe('room');
    const message = (_peer, data) => hub.publish('room', data);
    const app = router()
      .get('/', () => html('<!doctype html><title>Push</title>'))
      .get('/events', sse({ hub, open, retry: 10 }))
      .get('/socket', websocket({ hub, open, message, compress: true, protocols: ['chat'] }));
    const { url } = await listen(app);
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    const reports = arrivals();
    await page.exposeFunction('report', reports.put);
    await page.goto(url);
    return { hub, page, reports };
  }

  async function subscribe({ page, reports }) {
    await page.evaluate(() => {
      const source = new EventSource('/events');
      source.addEventListener('quayside-position', () => report('joined'), { once: true });
      for (const type of ['message', 'note', 'gap'])
        source.addEventListener(type, ({ data }) => report([type, data]));
    });
    await reports.next();
  }

  it('talks WebSocket: text, binary, compression, a subprotocol and a clean close', async () => {
    const { hub, page, reports } = await visit();
    const long = 'größe 🙂 '.repeat(30_000);
    await page.evaluate((text) => {
      const socket = Object.assign(new WebSocket('/socket', ['other', 'chat']), {
        binaryType: 'arraybuffer',
      });
      socket.onopen = () => {
        report([socket.protocol, socket.extensions.split(';')[0]]);
        for (const data of ['hello', Uint8Array.of(0, 255), text]) socket.send(data);
      };
      socket.onmessage = ({ data }) => report(typeof data === 'string' ? data : [...new Uint8Array(data)]);
      socket.onclose = ({ code, wasClean }) => report({ code, wasClean });
    }, long);
    expect(await reports.take(4)).toEqual([['chat', 'permessage-deflate'], 'hello', [0, 255], long]);
    await hub.close();
    expect(await reports.next()).toEqual({ code: 1001, wasClean: true });
  });

  it('resumes a stream after each dropped connection, even before its first event', async () => {
    const { hub, ...tab } = await visit();
    await subscribe(tab);
    for (const round of [1, 2, 3]) {
      hub.peers()[0].terminate();
      await hub.publish('room', `missed\r\n${round}`);
      await hub.sendAll({ round }, { event: 'note' });
      expect(await tab.reports.take(2)).toEqual([
        ['message', `missed\n${round}`],
        ['note', `{"round":${round}}`],
      ]);
    }
    await hub.publish('room', 'live');
    expect([await tab.reports.next(), hub.stats().joined]).toEqual([['message', 'live'], 4]);
  });

  it('is told of a gap when it missed more than the history holds', async () => {
    const { hub, ...tab } = await visit({ maxHistory: 1 });
    await subscribe(tab);
    hub.peers()[0].terminate();
    await Promise.all([hub.sendAll('a'), hub.sendAll('b')]);
    expect(await tab.reports.next()).toEqual(['gap', '{}']);
  });

  it.skipIf(!redisProgram).each([
    ['resumes from Redis', true, [['message', 'missed']]],
    ['is told of a gap by a hub in memory', false, [['gap', '{}']]],
  ])('with a link, after the server has restarted, %s', async (_, stored, afterRestart) => {
    const entryPoints = [join(import.meta.dirname, '../src/browser.ts')];
    const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'push', write: false });
    const redis = stored ? await startRedis() : undefined;
    const newHub = () => testHub({ backplane: redis && redisBackplane(redis.url) });
    function serveOn(hub, port) {
      const open = (peer) => peer.subscribe('room');
      const message = (_peer, data) => hub.publish('room', data);
      const app = router()
        .get('/', () => html('<!doctype html><meta charset="utf-8"><script src="/push.js"></script>'))
        .get('/push.js', () => plain(outputFiles[0].text, { headers: { 'Content-Type': 'text/javascript' } }))
        .get('/ws', websocket({ hub, open, message, resume: true, compress: true, protocols: ['chat'] }));
      return listen(app, { port });
    }
    const first = newHub();
    const server = await serveOn(first, 0);
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    const reports = arrivals();
    await page.exposeFunction('report', reports.put);
    await page.goto(server.url);
    const long = 'größe 🙂 '.repeat(3000);
    await page.evaluate((text) => {
      const link = (globalThis.link = push.connect('/ws', { protocols: ['chat'], reconnectInterval: 20 }));
      for (const data of [text, text, Uint8Array.of(10, 255)]) link.send(data);
      void (async () => {
        for await (const { type, data } of link) report([type, typeof data === 'string' ? data : [...data]]);
        report(['ended', link.protocol]);
      })();
    }, long);
    expect(await reports.take(3)).toEqual([long, long, [10, 255]].map((data) => ['message', data]));

    const { port } = new URL(server.url);
    await Promise.all([first.close(), server.close({ timeout: 500 })]);
    await page.waitForFunction(() => link.state !== 'open');
    await page.evaluate(() => link.send('while away'));
    const second = newHub();
    await second.publish('room', 'missed');
    await serveOn(second, Number(port));
    expect(await reports.take(2)).toEqual([...afterRestart, ['message', 'while away']]);
    await second.stopOne(second.connectionIds()[0]);
    expect(await reports.next()).toEqual(['ended', 'chat']);
  });
});
