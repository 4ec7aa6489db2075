import { getEventListeners } from 'node:events';
import { expect, it } from 'vitest';
import { hubSettings } from '../../src/hub/settings.ts';
import { PeerRegistry } from '../../src/peer/registry.ts';

it("listens to a listener's closing signal once, and only while it has a peer from there", () => {
  const registry = new PeerRegistry('hub', hubSettings({}));
  const closing = new AbortController().signal;
  const peers = ['a', 'b'].map((id) => ({ id, request: { connection: { closing } } }));
  for (const peer of peers) registry.add(peer);
  const listeners = peers.map((peer) => {
    registry.remove(peer);
    return getEventListeners(closing, 'abort').length;
  });
  expect(listeners).toEqual([1, 0]);
});
