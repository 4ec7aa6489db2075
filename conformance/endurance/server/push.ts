import { type HttpRequest, HttpError, text } from '@quayside/http-core';
import { type Hub, eventStream, sse, websocket } from '@quayside/push';
import { router } from '@quayside/session';
import { number, repeat } from './origin.ts';

export function push(hub: Hub) {
  const topic = (request: HttpRequest): string => request.query.get('topic') || 'news';
  return router()
    .get(
      '/echo',
      websocket({ hub, compress: true, protocols: ['chat'], message: (peer, data) => peer.send(data) }),
    )
    .get('/socket', websocket({ hub, open: (peer) => peer.subscribe(topic(peer.request)) }))
    .get('/events', sse({ hub, open: (peer) => peer.subscribe(topic(peer.request)) }))
    .get('/ticks', (request) => eventStream(request, repeat(number(request, 'count', 2 ** 40), String)))
    .post('/publish', async (request) => {
      // Each event gets a string of its own, so that each costs memory.
      const data = Buffer.from(await request.bytes());
      const calls = Array.from({ length: number(request, 'times', 1) }, () =>
        hub.publish(topic(request), data.toString()),
      );
      return Promise.all(calls).then(
        (ids) => text(ids.at(-1) ?? ''),
        (cause: unknown) =>
          Promise.reject(new HttpError(503, 'The event may not have been stored', { cause })),
      );
    });
}
