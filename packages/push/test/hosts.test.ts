import { once } from 'node:events';
import { createServer } from 'node:http';
import { toFetch } from '@quayside/http-core/fetch';
import { toNodeListener, toNodeUpgradeListener } from '@quayside/http-core/node';
import { compress, router } from '@quayside/session';
import { expect, it, onTestFinished } from 'vitest';
import { startNginx } from '../../../conformance/launchers/nginx.ts';
import { findProgram } from '../../../test/support/programs.ts';
import { sse, websocket } from '../src/index.ts';
import { frame, joinStream, openSocket, rawSocket, shake } from './support/hub-clients.ts';
import { startNode } from './support/hub-node.ts';
import { arrivals, listen, testHub } from './support/hub-server.ts';

const open = (peer) => peer.subscribe('room');
const nginx = findProgram('nginx');

it('serves both transports on node:http', async () => {
  const left = arrivals();
  const hub = testHub({ onLeave: (peer, code) => left.put([peer.transport, code]) });
  const chat = websocket({ hub, open, message: (_peer, data) => hub.publish('room', data) });
  const server = createServer(toNodeListener(sse({ hub, open }))).on('upgrade', toNodeUpgradeListener(chat));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${server.address().port}`;

  expect((await shake(url, { Origin: 'https://other.example' })).status).toBe(403);
  const [socket, stream] = [await openSocket(url), await joinStream(url)];
  const hasty = rawSocket(url, { early: frame(0x81, 'hello') });
  expect([await socket.data.next(), await stream.data.next()]).toEqual(['hello', 'hello']);
  hasty.end();
  expect(await left.next()).toEqual(['websocket', 1006]);
  stream.drop();
  expect(await left.next()).toEqual(['sse', 1006]);

  await hub.publish('room', 'missed');
  const resumed = await joinStream(url, { lastEventId: stream.lastEventId });
  await hub.close();
  expect([(await socket.ended)[0], await resumed.ended, resumed.data.all]).toEqual([1001, true, ['missed']]);
});

it('serves SSE on a Fetch host, and notices the client leave', async () => {
  const left = arrivals();
  const hub = testHub({ onLeave: (_peer, code) => left.put(code) });
  const response = await toFetch(sse({ hub, open }))(new Request('http://localhost/'));
  await hub.publish('room', 'hello');
  let text = '';
  for await (const chunk of response.body)
    if ((text += Buffer.from(chunk).toString()).includes('hello')) break;
  expect(text).toMatch(/event: quayside-position\n.*\n\nid: .+\ndata: hello\n\n$/);
  expect(await left.next()).toBe(1006);
});

it('gets one small event through compress() at once', async () => {
  const hub = testHub();
  const { url } = await listen(router().use(compress()).get('/', sse({ hub, open })));
  const stream = await joinStream(url, { headers: { 'Accept-Encoding': 'br, gzip' } });
  await hub.publish('room', 'small');
  expect(await stream.data.next()).toBe('small');
});

it.skipIf(!nginx)("gets one small event through nginx's default proxy settings at once", async () => {
  const { hub, url } = await startNode();
  const proxy = await startNginx(`location / { proxy_pass ${url}; }`);
  onTestFinished(() => proxy.close());
  const stream = await joinStream(`http://127.0.0.1:${proxy.port}`);
  await hub.publish('room', 'small');
  expect(await stream.data.next()).toBe('small');
});
