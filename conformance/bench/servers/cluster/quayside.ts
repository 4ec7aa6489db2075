import { json, text } from '@quayside/http-core';
import { createHub, websocket } from '@quayside/push';
import { redisBackplane } from '@quayside/push/redis';
import { router, serve } from '@quayside/session';
import { LOOPBACK, portOf } from '../setup.ts';
import { requested, topicsIn } from './content.ts';
import { deployed } from './deployment.ts';

export const start = deployed('quayside', async (deployment) => {
  const hub = createHub({ backplane: redisBackplane(deployment.redis, { sharded: true }) });
  await hub.ready();
  const socket = websocket({
    hub,
    resume: true,
    open(peer) {
      for (const topic of topicsIn(peer.request.query)) peer.subscribe(topic);
    },
  });
  const app = router()
    .get('/ws', socket)
    .get('/deployment', () => json(deployment))
    .post('/publish', async ({ query }) => {
      await Promise.all(requested(query).map((event) => hub.publish(event.topic, event)));
      return text('ok');
    });
  return portOf((await serve(app, LOOPBACK)).url);
});
