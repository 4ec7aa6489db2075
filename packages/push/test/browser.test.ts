import { html } from '@quayside/http-core';
import { router } from '@quayside/session';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { findProgram } from '../../../test/support/programs.ts';
import { sse, websocket } from '../src/index.ts';
import { arrivals, listen, testHub } from './support/hub-server.ts';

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
});
