import fc from 'fast-check';
import { createParser } from 'eventsource-parser';
import { expect, it } from 'vitest';
import { sse } from '../../src/index.ts';
import { encodeComment, encodeEvent } from '../../src/sse/format.ts';
import { joinStream, openStream } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { listen } from '../support/hub-server.ts';

it('sends the head at once, with what keeps proxies from buffering', async () => {
  const { response } = await openStream((await listen(sse({ open: () => new Promise(() => {}) }))).url);
  expect(response.headers).toMatchObject({
    'content-type': 'text/event-stream; charset=utf-8',
    'cache-control': 'no-cache, no-transform',
    'x-accel-buffering': 'no',
  });
});

it('writes events, ids, retries and comments', async () => {
  function open(peer) {
    void peer.comment('one\ntwo');
    void peer.send('a\r\n b\rc\n', { event: 'note', id: '7' });
    void peer.retry(250);
    peer.close();
  }
  const stream = await openStream((await listen(sse({ retry: 1000, open }))).url);
  expect(await stream.ended).toBe(true);
  expect(stream.text).toBe(
    'retry: 1000\n\n:one\n:two\n\nid: 7\nevent: note\ndata: a\ndata:  b\ndata: c\ndata: \n\nretry: 250\n\n',
  );
});

it('makes one event of any data, and none of any comment', () => {
  const text = fc.string({
    unit: fc.constantFrom('\n', '\r', ' ', ':', 'data: ', 'id: 1', '\0', '\u2028', '$&', 'é'),
  });
  fc.assert(
    fc.property(text, text, (data, comment) => {
      const events = [];
      createParser({ onEvent: (event) => events.push(event) }).feed(
        Buffer.concat([encodeComment(comment), encodeEvent({ data })]).toString(),
      );
      expect(events).toEqual([{ data: data.split(/\r\n|\r|\n/).join('\n') }]);
    }),
  );
});

it('answers HEAD with the head alone, and lets nobody join', async () => {
  const { hub, url } = await startNode();
  const stream = await openStream(url, { method: 'HEAD' });
  expect([stream.response.statusCode, await stream.ended, hub.stats().joined]).toEqual([200, true, 0]);
});

it('cuts the stream of a callback that throws, and no other', async () => {
  const err = new Error('secret');
  const open = async (peer) => (peer.request.search ? Promise.reject(err) : peer.subscribe('room'));
  const { hub, url } = await startNode({}, { open });
  const [healthy, failed] = [await joinStream(url), await openStream(`${url}?fail`)];
  expect(await failed.ended).toBe(false);
  expect(hub.log).toMatchObject([{ level: 'error', err }]);
  await hub.publish('room', 'fine');
  expect(await healthy.data.next()).toBe('fine');
});

it('beats with a comment, and with the position only when that has moved', async () => {
  const { hub, url } = await startNode({ heartbeatInterval: 20 });
  const stream = await joinStream(url);
  expect(await stream.comments.take(2)).toEqual(['hb', 'hb']);
  expect(stream.text).toContain('\n:hb\n');
  hub.heartbeatMessage = 'tick';
  const id = await hub.publish('elsewhere', 'x');
  expect(await stream.events.next()).toMatchObject({ event: 'quayside-position', id });
  await stream.comments.take(stream.comments.all.length);
  expect([stream.comments.all.at(-1), stream.events.all.length]).toEqual(['tick', 2]);
});
