import { once } from 'node:events';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';
import { connect } from '../../src/browser.ts';
import { websocket } from '../../src/index.ts';
import { openSocket } from '../support/hub-clients.ts';
import { arrivals, listen, testHub, until } from '../support/hub-server.ts';
import { idleLink, openLink, read, relay } from './support.ts';

const withCode = (code) => expect.objectContaining({ code });

async function start(options, hubOptions) {
  const hub = testHub(hubOptions);
  const [messages, closes] = [arrivals(), arrivals()];
  const handler = websocket({
    hub,
    resume: true,
    message: (_peer, data) => messages.put(data),
    close: (_peer, ...why) => closes.put(why),
    ...options,
  });
  return { hub, messages, closes, url: (await listen(handler)).url };
}

it('bundles for browsers from its own files alone, to under 4 KB gzipped', async () => {
  const entryPoints = [join(import.meta.dirname, '../../src/browser.ts')];
  const options = { bundle: true, minify: true, format: 'esm', platform: 'browser', metafile: true };
  const { outputFiles, metafile } = await build({ entryPoints, write: false, ...options });
  expect(Object.keys(metafile.inputs).filter((path) => !/src\/browser[./]/.test(path))).toEqual([]);
  expect(outputFiles[0].text).not.toMatch(/\b(Buffer|process|require|setImmediate)\b/);
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(4000);
});

it.each([
  ['ftp://127.0.0.1', {}],
  ['/relative', {}],
  ['ws://127.0.0.1', { retries: 1 }],
  ['ws://127.0.0.1', { maxQueueSize: NaN }],
  ['ws://127.0.0.1', { reconnectInterval: 0 }],
  ['ws://127.0.0.1', { protocols: ['a b'] }],
  ['ws://127.0.0.1', { lastEventId: 7 }],
])('refuses %s with %j at once', (url, options) => {
  expect(() => connect(url, { WebSocket: class {}, ...options })).toThrow(withCode('INVALID_OPTION'));
});

it("connects with the platform's WebSocket, and names the option where there is none", async () => {
  const { messages, url } = await start();
  const front = await relay(url);
  if (globalThis.WebSocket === undefined)
    return expect(() => connect(url)).toThrow('pass one as "WebSocket"');
  front.down = true;
  const link = idleLink(front.url, { WebSocket: undefined, connectTimeout: 1000 });
  link.send(Uint8Array.of(7));
  await link.reaches('waiting');
  front.down = false;
  expect(await messages.next()).toEqual(Buffer.of(7));
});

describe('sending', () => {
  it('keeps what is sent while away, and sends it in order, as it was at the time', async () => {
    const { messages, url } = await start();
    const front = await relay(url);
    const link = await openLink(front.url);
    front.down = true;
    front.cut();
    await link.reaches('waiting');
    const bytes = Uint8Array.of(1, 2, 3);
    for (const data of ['a', bytes.subarray(1), bytes.buffer, new Blob(['b']), [1]]) link.send(data);
    bytes.fill(0);
    expect(link.queued).toBe(5);
    front.down = false;
    await link.reaches('open');
    link.send('z');
    const expected = ['a', Buffer.of(2, 3), Buffer.of(1, 2, 3), Buffer.from('b'), '[1]', 'z'];
    expect([await messages.take(6), link.queued]).toEqual([expected, 0]);
  });

  it('throws when the queue is full, for what has no form, and once closed', async () => {
    const { messages, url } = await start();
    const link = idleLink(url, { maxQueueSize: 1000 });
    link.send('x'.repeat(2000));
    expect(() => link.send('')).toThrow(withCode('QUEUE_FULL'));
    for (const value of [undefined, 1n]) expect(() => link.send(value)).toThrow(withCode('INVALID_DATA'));
    expect(await messages.next()).toHaveLength(2000);
    link.close();
    expect(() => link.send('a')).toThrow(withCode('LINK_CLOSED'));
  });

  it('throws when an open connection takes no more', async () => {
    const link = await openLink((await start()).url);
    const flood = () => Array.from({ length: 100 }, () => link.send(new Uint8Array(1024 * 1024)));
    expect(flood).toThrow(withCode('QUEUE_FULL'));
  });
});

describe('a loop that falls behind', () => {
  it('pauses the link, and misses nothing', async () => {
    const { hub, url } = await start();
    const link = idleLink(url, { maxQueueSize: 2000 });
    await link.reaches('open');
    const sent = Array.from({ length: 50 }, (_, count) => String(count).padEnd(100));
    for (const text of sent) void hub.sendAll(text);
    await link.reaches('paused');
    await until(() => hub.stats().peers === 0);
    expect(await read(link).data(50)).toEqual(sent);
  });

  it('has the id of what it has read, and not of what waits', async () => {
    const { hub, url } = await start();
    const link = idleLink(url, { maxQueueSize: 150 });
    await link.reaches('open');
    const before = link.lastEventId;
    const ids = await Promise.all(['1', '2', '3'].map((text) => hub.sendAll(text)));
    await link.reaches('paused');
    expect(link.lastEventId).toBe(before);
    for await (const event of link) if (event.data === '1') break;
    expect([link.state, link.lastEventId]).toEqual(['closed', ids[0]]);
  });
});

describe('the end', () => {
  it.each([
    [1000, undefined],
    [1008, { code: 'DISCONNECTED', closeCode: 1008, reason: 'why' }],
    [4001, { code: 'DISCONNECTED', closeCode: 4001, reason: 'why' }],
  ])('comes with the close code %i, after the last event', async (code, error) => {
    const open = (peer) => (void peer.send('bye'), peer.close(code, 'why'));
    const link = idleLink((await start({ open })).url);
    await link.reaches('closed');
    expect(await read(link).data(1)).toEqual(['bye']);
    expect(await link.ended.then((thrown) => thrown && { ...thrown })).toEqual(error);
  });

  it.each([
    [1001, {}],
    [1011, {}],
    [1013, {}],
    [1000, { shouldReconnect: () => true }],
  ])('does not come with %i, case %#', async (code, options) => {
    const { hub, url } = await start();
    const link = await openLink(url, options);
    hub.peers()[0].close(code);
    expect((await link.reaches('waiting')).closeCode).toBe(code);
    await link.reaches('open');
  });

  it('comes with close() or the signal, and the server is told', async () => {
    const { closes, url } = await start();
    const controller = new AbortController();
    const links = [await openLink(url), await openLink(url, { signal: controller.signal })];
    expect(() => links[0].close(1001)).toThrow(withCode('INVALID_CLOSE'));
    links[0].close(4000, 'done');
    expect([await links[0].ended, await closes.next()]).toEqual([undefined, [4000, 'done']]);
    controller.abort();
    expect([await links[1].ended, await closes.next()]).toEqual([undefined, [1000, '']]);
    expect(idleLink(url, { signal: controller.signal }).state).toBe('closed');
  });

  it('comes at maxRetries, with the cause, and the URL is asked for each time', async () => {
    const { url } = await start({ authorize: () => false });
    const locate = vi.fn(async () => url);
    const error = await read(idleLink(locate, { maxRetries: 2 })).ended;
    expect([error.code, locate.mock.calls.length]).toEqual(['RETRIES_EXHAUSTED', 3]);
    expect(error.message).toContain('403');
  });
});

describe('a dead link', () => {
  it('is noticed by the missing heartbeat, and nothing is lost', async () => {
    const { hub, url } = await start({}, { heartbeatInterval: 200 });
    const front = await relay(url);
    const link = await openLink(front.url);
    front.freeze();
    await hub.sendAll('into the void');
    expect((await link.reaches('waiting')).message).toContain('silent');
    expect(await link.data(1)).toEqual(['into the void']);
  });

  it('is told from a quiet one by heartbeats that say when the next is due', async () => {
    const { url } = await start({}, { heartbeatInterval: 200 });
    const socket = await openSocket(url, { protocols: ['quayside.resume.1'] });
    await once(socket, 'ping');
    await until(() => socket.data.all.filter((text) => text === '\nquayside-position\n200').length >= 3);
    expect(socket.readyState).toBe(WebSocket.OPEN);
  });
});

describe('in time', () => {
  /** A link on fake timers, whose sockets the test drives. */
  async function scripted(options) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const sockets = [];
    class Scripted {
      protocol = 'quayside.resume.1';
      madeAt = Date.now();
      constructor() {
        sockets.push(this);
      }
      close() {}
    }
    const link = idleLink('ws://127.0.0.1', {
      WebSocket: Scripted,
      reconnectInterval: undefined,
      ...options,
    });
    await vi.advanceTimersByTimeAsync(0);
    const say = (data) => sockets.at(-1).onmessage({ data });
    /** Gives the time until the next attempt. */
    async function nextAttempt() {
      const [since, count] = [Date.now(), sockets.length];
      while (sockets.length === count) await vi.advanceTimersToNextTimerAsync();
      return sockets.at(-1).madeAt - since;
    }
    const drop = (code) => (sockets.at(-1).onclose({ code, reason: '' }), nextAttempt());
    return { link, say, drop, nextAttempt };
  }

  it.each([
    [0, [0, 125, 250, 500, 1000, 2000, 4000, 5000, 5000]],
    [1, [0, 250, 500, 1000, 2000, 4000, 8000, 10_000, 10_000]],
  ])('a link reconnects at once and then backs off, with a jitter of %i', async (random, expected) => {
    const spy = vi.spyOn(Math, 'random').mockReturnValue(random);
    onTestFinished(() => spy.mockRestore());
    const { say, drop } = await scripted();
    const pauses = [];
    while (pauses.length < expected.length) {
      // A server that accepts, greets and fails.
      say(`=${pauses.length}\n\nwelcome`);
      pauses.push(await drop(1011));
    }
    expect(pauses).toEqual(expected);
    say('=0\nquayside-position\n');
    await vi.advanceTimersByTimeAsync(1000);
    expect(await drop(1011)).toBe(0);
  });

  it('an attempt times out, and a silence is given longer each time until something gets through', async () => {
    const { link, say, nextAttempt } = await scripted();
    expect(await nextAttempt()).toBeCloseTo(10_000, -1);
    const waits = [];
    const [position, heartbeat] = ['=0\nquayside-position\n', '\nquayside-position\n20000'];
    for (const last of [position, position, '=1\n\nan event', position, heartbeat]) {
      say(heartbeat);
      say(last);
      waits.push(Math.round((await nextAttempt()) / 1000));
    }
    expect(waits).toEqual([41, 82, 41, 82, 41]);
    link.close();
    expect(vi.getTimerCount()).toBe(0);
  });
});
