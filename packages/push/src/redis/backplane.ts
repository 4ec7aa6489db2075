import type { ConnectionOptions } from 'node:tls';
import { type Rules, checkOptions, is, withDefaults } from '@quayside/http-core/options';
import type { Dispatcher, HubLink, InternalBackplane, LinkSettings } from '../hub/backplane.ts';
import type { Backplane } from '../hub/hub.ts';
import { OrderedLog } from '../hub/ordered-log.ts';
import { Discovery, type SentinelOptions, wholeOf } from './discovery.ts';
import { RedisPresenceStore } from './presence-store.ts';
import { ShardedLog } from './sharded/sharded-log.ts';
import { linkStream } from './stream-link.ts';
import { Topology } from './topology.ts';

export interface RedisBackplaneOptions {
  /** The key of the stream, and the start of every other. Hubs with the same key are one hub. The default is `quayside:push`. */
  readonly key?: string | undefined;
  /** How long a call waits for a connection, and then for how long Redis may be silent. The default is 5 s. */
  readonly storeTimeout?: number | undefined;
  /** The bytes that may wait to be stored. The default is 64 MiB. */
  readonly maxPendingSize?: number | undefined;
  /** Options of `tls.connect` for a `rediss://` URL, such as `ca`. */
  readonly tls?: ConnectionOptions | undefined;
  /** Without `sharded`: the bytes that the stream may grow to while a process is behind. The default is 256 MiB. */
  readonly maxBacklogSize?: number | undefined;
  /** Gives each topic a log of its own. The URL may then be that of any node of a Cluster. */
  readonly sharded?: boolean | undefined;
  /** With `sharded`: the URL is that of a Sentinel. */
  readonly sentinel?: SentinelOptions | undefined;
  /** With `sharded`: how long an event is kept, and the log of a topic that has no subscriber. The default is 15 minutes. */
  readonly maxHistoryAge?: number | undefined;
  /** With `sharded`: how often a topic is checked for events whose notification was lost. The default is 5 s. */
  readonly checkInterval?: number | undefined;
  /** With `sharded`: a peer with more topics than this gets a gap when it comes back. The default is 400. */
  readonly maxResumeTopics?: number | undefined;
}

const MIB = 1024 * 1024;

const DEFAULTS = {
  key: 'quayside:push',
  storeTimeout: 5000,
  maxPendingSize: 64 * MIB,
  maxBacklogSize: 256 * MIB,
  maxHistoryAge: 15 * 60_000,
  checkInterval: 5000,
  maxResumeTopics: 400,
};

function urlRule(schemes: readonly string[]): ReturnType<typeof is.rule> {
  const accepts = (url: unknown): boolean =>
    typeof url === 'string' &&
    URL.canParse(url) &&
    schemes.includes(new URL(url).protocol) &&
    /^(?:\/\d*)?$/.test(new URL(url).pathname);
  return is.rule(`a URL such as ${schemes[0]}//user:password@host:6379/0`, accepts);
}

function checkArguments(url: string, options: RedisBackplaneOptions): void {
  const owner = 'redisBackplane()';
  const absent = (why: string): ReturnType<typeof is.rule> => is.rule(`left out ${why}`, () => false);
  const sharded = options?.sharded === true;
  const ifSharded = <Rule>(rule: Rule) => (sharded ? rule : absent('unless "sharded" is true'));
  const rules: Rules<RedisBackplaneOptions> = {
    key: is.string,
    storeTimeout: is.duration,
    maxPendingSize: is.limit,
    tls: is.object,
    maxBacklogSize: sharded ? absent('when "sharded" is true') : is.limit,
    sharded: is.boolean,
    sentinel: ifSharded(is.object),
    maxHistoryAge: ifSharded(is.duration),
    checkInterval: ifSharded(is.duration),
    maxResumeTopics: ifSharded(is.integer(0)),
  };
  checkOptions(owner, options, rules);
  const isUrl = urlRule(options.tls === undefined ? ['redis:', 'rediss:'] : ['rediss:']);
  checkOptions<{ url: unknown }>(owner, { url: url ?? null }, { url: isUrl });
  const { sentinel } = options;
  if (sentinel === undefined) return;
  checkOptions<Partial<Record<keyof SentinelOptions, unknown>>>(
    `"sentinel" of ${owner}`,
    { ...sentinel, name: sentinel.name ?? null },
    { name: is.string, urls: is.listOf(isUrl), username: is.string, password: is.string },
  );
}

/**
 * Joins the hubs of many processes through Redis: by one stream, or with `sharded` by a log for each topic.
 * Each hub that is given it opens its own connections, and keeps them until `hub.close()`.
 *
 * @example
 * const hub = createHub({ backplane: redisBackplane('redis://127.0.0.1:6379') });
 */
export function redisBackplane(url: string, options: RedisBackplaneOptions = {}): Backplane {
  checkArguments(url, options);
  const own = { ...withDefaults(DEFAULTS, options), tls: options.tls };
  const { key, storeTimeout } = own;

  function linkSharded(dispatcher: Dispatcher, hub: LinkSettings): HubLink {
    const prefix = `${key}:v2`;
    const log = new ShardedLog(dispatcher, new Discovery(url, own, options.sentinel), {
      ...hub,
      ...own,
      prefix,
    });
    return { log, presence: new RedisPresenceStore(log.topology, prefix, hub.hubId, storeTimeout) };
  }

  function linkOrdered(dispatcher: Dispatcher, hub: LinkSettings): HubLink {
    // This opens a connection only once presence is used.
    const topology = new Topology(
      { find: async () => wholeOf('single', url), changeSource() {}, close() {} },
      own,
    );
    return {
      log: new OrderedLog(dispatcher, hub, (consumer) => linkStream(url, consumer, { ...hub, ...own })),
      presence: new RedisPresenceStore(topology, key, hub.hubId, storeTimeout),
    };
  }

  const backplane: InternalBackplane = {
    [Symbol.toStringTag]: 'Backplane',
    link: options.sharded ? linkSharded : linkOrdered,
  };
  return backplane;
}
