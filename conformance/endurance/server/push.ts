import { type HttpRequest, HttpError, text } from '@quayside/http-core';
import { type Hub, type Peer, eventStream, sse, websocket } from '@quayside/push';
import { router } from '@quayside/session';
import { number, repeat } from './origin.ts';

export function push(hub: Hub) {
  const topic = (request: HttpRequest): string => request.query.get('topic') || 'news';
  const open = (peer: Peer): void => {
    for (const name of [topic(peer.request), ...peer.request.query.getAll('topic').slice(1)])
      peer.subscribe(name);
  };
  return router()
    .get(
      '/echo',
      websocket({ hub, compress: true, protocols: ['chat'], message: (peer, data) => peer.send(data) }),
    )
    .get('/socket', websocket({ hub, resume: true, open }))
    .get('/events', sse({ hub, open }))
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
