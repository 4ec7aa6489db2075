import { files } from '@quayside/files';
import { type Backplane, createHub, sse } from '@quayside/push';
import { rest } from '@quayside/rest';
import { router, serve } from '@quayside/session';
import { cardsResource } from './cards.ts';
import { presence, showVisitors } from './presence.ts';
import type { Store } from './store.ts';

/** Runs one process of the board. Processes that share a store and a backplane are one board. */
export async function startBoard(port: number, store: Store, backplane?: Backplane) {
  const hub = createHub({ backplane, presenceTimeout: 9000, onPresence: () => void showVisitors(hub) });

  const app = router()
    .mount('/api', rest({ cards: cardsResource(store, hub) }, { title: 'Quayside board' }))
    .get('/events', sse({ hub, retry: 1000, open: (peer) => peer.subscribe('cards') }))
    .get('/presence', presence(hub))
    .mount('/', files(new URL('../public', import.meta.url)));

  const server = await serve(app, { port });
  return {
    url: server.url,
    async close() {
      await server.close(); // answers the requests that have begun, and closes each peer
      await hub.close();
      store.close();
    },
  };
}
