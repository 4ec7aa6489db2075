import { HttpError } from '@quayside/http-core';
import { withDeadline } from '@quayside/http-core/timing';
import { createClient } from '@redis/client';
import type { Card, Store } from './store.ts';

const CARDS = 'board:cards';

// One step, so that a move in one process cannot bring back a card that another has just removed.
const REPLACE = `if redis.call('HEXISTS', KEYS[1], ARGV[1]) == 0 then return 0 end
  redis.call('HSET', KEYS[1], ARGV[1], ARGV[2]) return 1`;

/** Rejects if Redis cannot be reached now. After that, it reconnects for as long as it takes. */
export async function redisStore(url: string): Promise<Store> {
  let started = false;
  const client = createClient({ url, socket: { reconnectStrategy: () => started && 500 } });
  client.on('error', () => {}); // the hub logs an outage, and each call that it fails is a 503
  await withDeadline(globalThis, 5000, client.connect(), () => new Error('no answer'));
  started = true;

  function redis() {
    if (!client.isReady) throw new HttpError(503, 'Redis cannot be reached');
    return client;
  }

  return {
    async list() {
      const cards = (await redis().hVals(CARDS)).map((json): Card => JSON.parse(json));
      return cards.sort((a, b) => a.createdAt.localeCompare(b.createdAt) || a.id.localeCompare(b.id));
    },
    find: async (id) => JSON.parse((await redis().hGet(CARDS, id)) ?? 'null') ?? undefined,
    add: (card) => redis().hSet(CARDS, card.id, JSON.stringify(card)),
    replace: async (card) =>
      (await redis().eval(REPLACE, { keys: [CARDS], arguments: [card.id, JSON.stringify(card)] })) === 1,
    remove: (id) => redis().hDel(CARDS, id),
    close: () => client.destroy(),
  };
}
