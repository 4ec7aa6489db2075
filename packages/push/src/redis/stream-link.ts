import { bindContext } from '@quayside/http-core/host';
import { failure } from '../errors.ts';
import type { LinkSettings } from '../hub/backplane.ts';
import type { LogConsumer, LogLink } from '../hub/ordered-log.ts';
import type { ClientSettings } from './client.ts';
import { RedisConnection } from './connection.ts';
import { RedisReader } from './reader.ts';
import { RedisStream } from './stream.ts';
import { RedisWriter, type WriterLimits } from './writer.ts';

export interface StreamLinkSettings extends LinkSettings, ClientSettings, WriterLimits {
  readonly key: string;
  readonly maxBacklogSize: number;
}

// Live events travel by the stream too, so it cannot be as short as a hub's history may be.
const MIN_ENTRIES = 10_000;
const MIN_BYTES = 16 * 1024 * 1024;

/** Joins a hub to the one stream of format 1. */
export function linkStream(url: string, consumer: LogConsumer, settings: StreamLinkSettings): LogLink {
  const { storeTimeout } = settings;
  const stream = new RedisStream({
    ...settings,
    maxEntries: Math.max(settings.maxHistory, MIN_ENTRIES),
    maxSize: Math.max(settings.maxHistorySize, MIN_BYTES),
  });
  // A blocking read holds its connection, so each has its own.
  const reader = new RedisReader(stream, new RedisConnection(url, settings), consumer, settings);
  const writer = new RedisWriter(stream, new RedisConnection(url, settings), settings);
  async function catchUp(): Promise<void> {
    if (await reader.waitFor(await writer.tail())) return;
    throw failure('BACKPLANE_UNAVAILABLE', `Nothing of the Redis stream was read for ${storeTimeout} ms`);
  }
  return {
    shared: true,
    get loaded() {
      return reader.loaded;
    },
    // The connections outlive the request that first needs one, so their work stays in the hub's async context.
    append: bindContext((entry) => writer.append(entry)),
    catchUp: bindContext(catchUp),
    flush: bindContext(async () => {
      if (reader.connected || writer.busy) await catchUp().catch(() => {});
    }),
    close() {
      writer.close();
      reader.close();
    },
  };
}
