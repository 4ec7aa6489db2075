import { type Hub, websocket } from '@quayside/push';
import type { Store } from './store.ts';

export const CHECK_IN_INTERVAL = 3000;

const toName = (text: string | null) => text?.trim().slice(0, 30) || 'Guest';

/** A visitor connects with `?name=`, may send another name, and is sent the names of all who are here. */
export function presence(store: Store, hub: Hub) {
  const visitors = new Map<string, string>();

  async function announce(): Promise<void> {
    // While the store is away, visitors stay connected and keep the list that they have.
    const names = await store.checkIn([...visitors.values()]).catch(() => undefined);
    if (names) void hub.publish('presence', names.sort());
  }

  // Keeps this process's entry in the store fresh, and shows when another's has run out.
  const timer = setInterval(() => visitors.size > 0 && void announce(), CHECK_IN_INTERVAL);

  return {
    handler: websocket({
      hub,
      maxMessageSize: 1024,
      open(peer) {
        peer.subscribe('presence');
        visitors.set(peer.id, toName(peer.request.query.get('name')));
        return announce();
      },
      message(peer, data) {
        if (typeof data !== 'string') return peer.close(1003, 'A name is text');
        visitors.set(peer.id, toName(data));
        return announce();
      },
      close(peer) {
        visitors.delete(peer.id);
        return announce();
      },
    }),
    close(): Promise<void> {
      clearInterval(timer);
      return announce();
    },
  };
}
