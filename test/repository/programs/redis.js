import assert from 'node:assert/strict';
import { createHub, sse } from '@quayside/push';
import { redisBackplane } from '@quayside/push/redis';
import { serve } from '@quayside/session';

export async function main() {
  const join = () =>
    createHub({ backplane: redisBackplane(process.env.REDIS_URL, { key: `${process.pid}` }) });
  const [here, there] = [join(), join()];
  await Promise.all([here.ready(), there.ready()]);
  const open = (peer) => {
    peer.subscribe('news');
    void there.publish('news', 'Ahoy');
  };
  const server = await serve(sse({ hub: here, open }), { port: 0 });
  let received = '';
  for await (const chunk of (await fetch(server.url)).body) {
    received += Buffer.from(chunk).toString();
    if (received.includes('Ahoy')) break;
  }
  assert.match(received, /^data: ?Ahoy$/m);
  await Promise.all([here.close(), there.close(), server.close()]);
}
