import { text } from '@quayside/http-core';
import { createHub, sse, websocket } from '@quayside/push';
import { router, serve } from '@quayside/session';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { TOPIC, requested } from './content.ts';

const hub = createHub();
const app = router()
  .get('/ws', websocket({ hub, open: (peer) => peer.subscribe(TOPIC) }))
  .get('/echo', websocket({ message: (peer, data) => peer.send(data) }))
  .get('/events', sse({ hub, open: (peer) => peer.subscribe(TOPIC) }))
  .post('/publish', async (request) => {
    await Promise.all(requested(request.search).map((data) => hub.publish(TOPIC, data)));
    return text('ok');
  });

export const start: Start = async () => portOf((await serve(app, LOOPBACK)).url);
