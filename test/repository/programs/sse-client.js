import assert from 'node:assert/strict';
import { sse } from '@quayside/push';
import { connectEvents } from '@quayside/push/client';
import { serve } from '@quayside/session';

export async function main() {
  const server = await serve(sse({ open: (peer) => void peer.send('Ahoy') }), { port: 0 });
  let first;
  for await (first of connectEvents(server.url, { reconnect: false })) break;
  assert.equal(first.data, 'Ahoy');
  await server.close();
}
