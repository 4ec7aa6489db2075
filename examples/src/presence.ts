import { type Hub, type Peer, websocket } from '@quayside/push';

const TOPIC = 'visitors';

const appearAs = (peer: Peer, name: string | null) =>
  peer.subscribe(TOPIC, { presence: name?.trim().slice(0, 30) || 'Guest' });

/** A visitor connects with `?name=`, and may send another name. */
export const presence = (hub: Hub) =>
  websocket({
    hub,
    maxMessageSize: 1024,
    open: (peer) => appearAs(peer, peer.request.query.get('name')),
    message: (peer, data) =>
      typeof data === 'string' ? appearAs(peer, data) : peer.close(1003, 'A name is text'),
  });

/** Sends the names of all who are here to the visitors of this process. Every process does so for its own. */
export async function showVisitors(hub: Hub): Promise<void> {
  if (hub.peers(TOPIC).length === 0) return;
  // While Redis is away, visitors stay connected and keep the list that they have.
  const members = await hub.presence<string>(TOPIC).catch(() => undefined);
  if (members === undefined) return;
  const names = members.map(({ info }) => info).sort();
  for (const peer of hub.peers(TOPIC)) void peer.send(names);
}
