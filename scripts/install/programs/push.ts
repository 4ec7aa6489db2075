import assert from 'node:assert/strict';
import { createHub, sse } from '@quayside/push';
import { connectEvents } from '@quayside/push/client';
import { onNode } from './node-host.ts';

export const hub = createHub();
const events = sse({ hub, open: (peer) => void peer.send('Ahoy') });

void onNode(events, async (url) => {
  let first;
  for await (first of connectEvents(url)) break;
  assert.equal(first?.data, 'Ahoy');
}).then(() => hub.close());
