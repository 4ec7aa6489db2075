import type { ConnectionOptions } from 'node:tls';
import { type Rules, checkOptions, is, withDefaults } from '@quayside/http-core/options';
import { failure } from '../errors.ts';
import type { Linkable } from '../hub/backplane.ts';
import type { Backplane } from '../hub/hub.ts';
import { RedisConnection } from './connection.ts';
import { Reader } from './reader.ts';
import { RedisStream } from './stream.ts';
import { Writer } from './writer.ts';

export interface RedisBackplaneOptions {
  /** The key of the stream. Hubs with the same key are one hub. The default is `quayside:push`. */
  readonly key?: string | undefined;
  /** How long a call waits for a connection, and then for Redis to answer. The default is 5 s. */
  readonly storeTimeout?: number | undefined;
  /** The bytes that may wait to be stored. The default is 64 MiB. */
  readonly maxPendingSize?: number | undefined;
  /** Options of `tls.connect` for a `rediss://` URL, such as `ca`. */
  readonly tls?: ConnectionOptions | undefined;
}

const RULES: Rules<RedisBackplaneOptions> = {
  key: is.string,
  storeTimeout: is.duration,
  maxPendingSize: is.limit,
  tls: is.object,
};

const DEFAULTS = { key: 'quayside:push', storeTimeout: 5000, maxPendingSize: 64 * 1024 * 1024 };

// Live events travel by the stream too, so it cannot be as short as a hub's history may be.
const FEWEST_ENTRIES = 10_000;
const FEWEST_BYTES = 16 * 1024 * 1024;

function urlRule(schemes: readonly string[]): Rules<{ url: unknown }> {
  const accepts = (url: unknown): boolean =>
    typeof url === 'string' &&
    URL.canParse(url) &&
    schemes.includes(new URL(url).protocol) &&
    /^(?:\/\d*)?$/.test(new URL(url).pathname);
  return { url: is.rule(`a URL such as ${schemes[0]}//user:password@host:6379/0`, accepts) };
}

/**
 * Joins the hubs of many processes through one Redis stream. Each hub that is given it opens two
 * connections, and keeps them until `hub.close()`.
 *
 * @example
 * const hub = createHub({ backplane: redisBackplane('redis://127.0.0.1:6379') });
 */
export function redisBackplane(url: string, options: RedisBackplaneOptions = {}): Backplane {
  checkOptions('redisBackplane()', options, RULES);
  const schemes = options.tls === undefined ? ['redis:', 'rediss:'] : ['rediss:'];
  checkOptions<{ url: unknown }>('redisBackplane()', { url: url ?? null }, urlRule(schemes));
  const settings = withDefaults(DEFAULTS, options);
  const { key, storeTimeout } = settings;
  const backplane: Linkable = {
    [Symbol.toStringTag]: 'Backplane',
    link(follower, { maxHistory, maxHistorySize, logger }) {
      const limits = {
        maxEntries: Math.max(maxHistory, FEWEST_ENTRIES),
        maxSize: Math.max(maxHistorySize, FEWEST_BYTES),
      };
      const open = (): RedisStream =>
        new RedisStream(new RedisConnection(url, options.tls, storeTimeout), key, limits);
      // A blocking read holds its connection, so each has its own.
      const reader = new Reader(open(), follower, logger);
      const writer = new Writer(open(), settings);
      async function catchUp(): Promise<void> {
        if (await reader.reach(await writer.tail(), storeTimeout)) return;
        throw failure('BACKPLANE_UNAVAILABLE', `The Redis stream was not read within ${storeTimeout} ms`);
      }
      return {
        get loaded() {
          return reader.loaded;
        },
        append: (entry) => writer.append(entry),
        catchUp,
        async close() {
          if (reader.connected || writer.busy) await catchUp().catch(() => {});
          writer.close();
          reader.close();
        },
      };
    },
  };
  return backplane;
}
