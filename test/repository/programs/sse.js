import assert from 'node:assert/strict';
import { createHub, sse } from '@quayside/push';
import { serve } from '@quayside/session';

export async function main() {
  const hub = createHub();
  const open = (peer) => {
    peer.subscribe('news');
    void hub.publish('news', 'Ahoy');
  };
  const server = await serve(sse({ hub, open }), { port: 0 });
  let received = '';
  for await (const chunk of (await fetch(server.url)).body) {
    received += Buffer.from(chunk).toString();
    if (received.includes('Ahoy')) break;
  }
  assert.match(received, /^data: ?Ahoy$/m);
  await Promise.all([hub.close(), server.close()]);
}
