import { createHub, eventStream, sse } from '@quayside/push';
import { compress, router, serve } from '@quayside/session';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { collect, connect, dataOf, next } from './support/mock.ts';

async function start(hubOptions = {}, port = 0) {
  const hub = createHub(hubOptions);
  const app = router()
    .use(compress())
    .get('/', sse({ hub, open: (peer) => peer.subscribe('room') }))
    .post('/', async (request) => eventStream(request, (await request.json()).words));
  const server = await serve(app, { port });
  const stop = () => server.close().then(() => hub.close());
  onTestFinished(stop);
  return { hub, url: String(server.url), stop, drop: () => hub.peers().forEach((peer) => peer.terminate()) };
}

/** A client that has been told its position, and so can resume. */
async function placed(url, options = {}) {
  const client = connect(url, options);
  while (client.lastEventId === '') await next(client, 'received');
  return client;
}

test('events come with their names and ids, and the position event does not', async () => {
  const { hub, url } = await start();
  const client = await placed(url, { json: true });
  const id = await hub.publish('room', { line: 'a\nb' }, { event: 'said' });
  expect(await collect(client, 1)).toEqual([{ type: 'said', id, data: { line: 'a\nb' } }]);
});

test('under any schedule of publishes, drops and reconnects, each event comes once and in order', async () => {
  const { hub, url, drop } = await start();
  const steps = fc.array(fc.constantFrom('publish', 'publish', 'drop', 'reconnect', 'leave'), {
    size: 'small',
  });
  await fc.assert(
    fc.asyncProperty(steps, async (schedule) => {
      const client = await placed(url);
      const published = [];
      for (const step of [...schedule, 'publish']) {
        if (step === 'publish')
          await hub.publish('room', String(published.push(String(published.length + 1))));
        if (step === 'drop') drop();
        if (step === 'reconnect') await client.reconnect();
        if (step === 'leave') client.disconnect();
      }
      await client.connect();
      expect(await dataOf(client, published.length)).toEqual(published);
    }),
    { numRuns: 25 },
  );
});

test('a client that missed more than the history holds gets a gap first', async () => {
  const { hub, url } = await start({ maxHistory: 2 });
  const client = await placed(url);
  client.disconnect();
  for (const data of 'abcde') await hub.publish('room', data);
  await client.connect();
  expect(await collect(client, 1)).toMatchObject([{ type: 'gap' }]);
});

test('after a restart of the server there is a gap, and then live events', async () => {
  const first = await start();
  const client = await placed(first.url, { maxReconnectInterval: 20 });
  await first.stop();
  const { hub } = await start({}, Number(new URL(first.url).port));
  await next(client, 'event:gap');
  await hub.publish('room', 'back');
  expect(await dataOf(client, 1)).toEqual(['back']);
});

test('a POST is answered by a stream that ends', async () => {
  const { url } = await start();
  expect(await dataOf(connect(url, { body: { words: ['high', ' tide'] } }))).toEqual(['high', ' tide']);
});
