import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { HttpError } from '@quayside/http-core';
import { createClient } from '@redis/client';
import { CHECK_IN_INTERVAL } from './presence.ts';
import type { Card, Store } from './store.ts';

const CARDS = 'board:cards';
const VISITORS = 'board:visitors';

// One step, so that a move in one process cannot bring back a card that another has just removed.
const REPLACE = `if redis.call('HEXISTS', KEYS[1], ARGV[1]) == 0 then return 0 end
  redis.call('HSET', KEYS[1], ARGV[1], ARGV[2]) return 1`;

/** Rejects if Redis cannot be reached now. After that, it reconnects for as long as it takes. */
export async function redisStore(url: string): Promise<Store> {
  const self = randomUUID();
  let started = false;
  const client = createClient({ url, socket: { reconnectStrategy: () => started && 500 } });
  client.on('error', () => {}); // the hub logs an outage, and each call that it fails is a 503
  const silence = sleep(5000, undefined, { ref: false }).then(() => Promise.reject(new Error('no answer')));
  await Promise.race([client.connect(), silence]);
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
    async checkIn(names) {
      // Each process has an entry that runs out, so the visitors of one that crashed do not stay for ever.
      await redis().hSet(
        VISITORS,
        self,
        JSON.stringify({ names, until: Date.now() + 3 * CHECK_IN_INTERVAL }),
      );
      const everyone: string[] = [];
      for (const [owner, json] of Object.entries(await redis().hGetAll(VISITORS))) {
        const entry: { names: string[]; until: number } = JSON.parse(json);
        if (entry.until > Date.now()) everyone.push(...entry.names);
        else await redis().hDel(VISITORS, owner);
      }
      return everyone;
    },
    close: () => client.destroy(),
  };
}
