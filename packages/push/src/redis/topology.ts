import { ErrorReply } from '@redis/client';
import type { Failure } from '../errors.ts';
import type { ClientSettings } from './client.ts';
import { RedisClock } from './clock.ts';
import { RedisConnection } from './connection.ts';
import { type Discovery, type Layout, withAddress } from './discovery.ts';
import { SLOTS, slotOf } from './key-slot.ts';
import { closedEarly, isPassingRefusal, unconfirmed, unreachable } from './replies.ts';
import { RetryPause } from './retry-pause.ts';

/** A primary. Each connection is opened when it is first needed. */
export interface RedisNode {
  readonly commands: RedisConnection;
  readonly subscriber: RedisConnection;
  readonly clock: RedisClock;
}

export interface TopologyEvents {
  /** A primary may have been replaced, and have lost its latest writes. */
  onDoubt?(): void;
  /** Subscriptions may have ended, or be on the wrong node: that to one channel, or else any. */
  onMove?(channel?: string): void;
}

export interface RoutedWork<Result> {
  /** Whether it does no harm to do it twice. */
  readonly repeatable: boolean;
  /** Nothing that matters is sent by this. */
  prepare(node: RedisNode): Promise<unknown>;
  /** `asking` is true on the node that a slot is moving to. */
  run(node: RedisNode, asking: boolean): Promise<Result>;
  /** Asked after each failed attempt that could be made again. */
  shouldGiveUp(error: Failure): boolean;
}

const MAX_REDIRECTS = 5;

/** Knows which primary has each key, and takes work to it through redirects and failovers. */
export class Topology {
  readonly #discovery: Pick<Discovery, 'find' | 'changeSource' | 'close'>;
  readonly #settings: ClientSettings;
  readonly #events: TopologyEvents;
  readonly #pause: RetryPause;
  readonly #nodes = new Map<string, RedisNode>();
  readonly #owners = Array.from<RedisNode | undefined>({ length: SLOTS });
  #kind: Layout['kind'] | undefined;
  #refreshing: Promise<void> | undefined;
  #recovering: Promise<void> | undefined;

  constructor(
    discovery: Pick<Discovery, 'find' | 'changeSource' | 'close'>,
    settings: ClientSettings,
    events: TopologyEvents = {},
  ) {
    this.#discovery = discovery;
    this.#settings = settings;
    this.#events = events;
    this.#pause = new RetryPause(settings.storeTimeout);
  }

  /** Undefined until Redis has first answered. */
  get kind(): Layout['kind'] | undefined {
    return this.#kind;
  }

  get nodes(): Iterable<RedisNode> {
    return this.#nodes.values();
  }

  ownerOf(key: string): RedisNode | undefined {
    return this.#owners[this.#kind === 'cluster' ? slotOf(key) : 0];
  }

  /** Does the work on the owner of `key`. Work that is not repeatable is sent again only after Redis has refused it. */
  async route<Result>(key: string, work: RoutedWork<Result>): Promise<Result> {
    let asked: RedisNode | undefined;
    for (let redirects = 0; !this.#pause.closed;) {
      let node = asked ?? this.ownerOf(key);
      let sent = false;
      try {
        node ??= await this.refresh().then(() => this.ownerOf(key));
        if (node === undefined) throw new Error('No node of the Cluster has this slot');
        await work.prepare(node);
        sent = true;
        const result = await work.run(node, node === asked);
        this.#pause.reset();
        return result;
      } catch (cause) {
        asked = undefined;
        const redirect = node && this.#redirect(cause, node);
        if (redirect !== undefined && ++redirects <= MAX_REDIRECTS) {
          if (redirect.asking) asked = redirect.node;
          continue;
        }
        const again = !sent || isPassingRefusal(cause) || (work.repeatable && !(cause instanceof ErrorReply));
        const error = sent ? unconfirmed(cause) : unreachable(cause);
        if (!again || work.shouldGiveUp(error)) throw error;
        redirects = 0;
        await this.recover();
      }
    }
    throw closedEarly();
  }

  /** Asks where the primaries are. Callers share one question. */
  refresh(): Promise<void> {
    if (this.#kind === 'single') return Promise.resolve();
    return (this.#refreshing ??= this.#discovery
      .find()
      .then((layout) => this.#adopt(layout))
      .finally(() => (this.#refreshing = undefined)));
  }

  /** Waits before another attempt, and meanwhile asks another source where the primaries are. */
  recover(): Promise<void> {
    return (this.#recovering ??= this.#pause.wait().then(() => {
      this.#recovering = undefined;
      if (this.#refreshing === undefined) this.#discovery.changeSource();
      // A source that has gone silent must not hold up an attempt that could succeed.
      this.refresh().catch(() => {});
    }));
  }

  close(): void {
    this.#pause.close();
    this.#discovery.close();
    for (const url of this.#nodes.keys()) this.#forget(url);
  }

  #adopt({ kind, ranges }: Layout): void {
    if (this.#pause.closed) return;
    const first = this.#kind === undefined;
    this.#kind = kind;
    if (kind === 'single') this.#discovery.close();
    let changed = false;
    for (const { first: from, last, url } of ranges) {
      const node = this.#nodeAt(url);
      for (let slot = from; slot <= last; slot++) changed ||= this.#owners[slot] !== node;
      this.#owners.fill(node, from, last + 1);
    }
    if (!changed || first) return;
    const owners = new Set(this.#owners);
    for (const [url, node] of this.#nodes) if (!owners.has(node)) this.#forget(url);
    this.#events.onMove?.();
  }

  #redirect(error: unknown, from: RedisNode): { node: RedisNode; asking: boolean } | undefined {
    const match = error instanceof ErrorReply && /^(MOVED|ASK) (\d+) (.*):(\d+)$/.exec(error.message);
    if (!match || this.#kind !== 'cluster' || this.#pause.closed) return undefined;
    const [, type, slot, host, port] = match;
    const node = this.#nodeAt(withAddress(from.commands.url, host!, port!));
    if (type === 'MOVED' && this.#owners[Number(slot)] !== node) {
      this.#owners[Number(slot)] = node;
      this.#events.onMove?.();
      this.refresh().catch(() => {});
    }
    return { node, asking: type === 'ASK' };
  }

  #nodeAt(url: string): RedisNode {
    let node = this.#nodes.get(url);
    if (node === undefined) {
      const events = this.#events;
      node = {
        commands: new RedisConnection(url, this.#settings, { onEnd: () => events.onDoubt?.() }),
        subscriber: new RedisConnection(url, this.#settings, {
          onEnd: () => events.onMove?.(),
          onChannelMoved: (channel) => events.onMove?.(channel),
        }),
        clock: new RedisClock(),
      };
      this.#nodes.set(url, node);
    }
    return node;
  }

  #forget(url: string): void {
    const node = this.#nodes.get(url);
    this.#nodes.delete(url);
    node?.commands.close();
    node?.subscriber.close();
  }
}
