import { bindContext, logSafely } from '@quayside/http-core/host';
import { startClock } from '@quayside/http-core/timing';
import type { Dispatcher, Entry, HubLog, LinkSettings } from '../../hub/backplane.ts';
import type { Cursor, CursorPeer, ResumeOptions } from '../../peer/cursor.ts';
import type { ClientSettings } from '../client.ts';
import type { Discovery } from '../discovery.ts';
import { escapeTopic } from '../presence-store.ts';
import { Topology } from '../topology.ts';
import { Feed, type FeedOwner } from './feed.ts';
import { LogStore, type LogStoreSettings } from './log-store.ts';
import { formatPart, formatPrefix, tagOf } from './position.ts';
import { type LogRecord, type RecordEntry, decodeRecord, encodeBody, splitRecords } from './record-format.ts';
import { PRESENCE_NOTICE } from './scripts.ts';
import { Subscriptions } from './subscriptions.ts';
import { type FeedSource, TopicCursor } from './topic-cursor.ts';

export interface ShardedSettings extends LinkSettings, LogStoreSettings, ClientSettings {
  /** What every key begins with. */
  readonly prefix: string;
  readonly checkInterval: number;
  readonly maxResumeTopics: number;
}

const TICKS_PER_ROUND = 5;
/** With more topics than this, a round of checks takes longer than `checkInterval`. */
const CHECKS_PER_INTERVAL = 10_000;
/** A log that has subscribers is read this often before it would expire, however many there are. */
const CHECKS_PER_AGE = 4;

/**
 * A log in Redis for each topic, one for `sendAll`, and an inbox for each hub, which takes the calls to its
 * peers and the receipts for its own. The hub follows the last two, and the topics that it has peers on.
 */
export class ShardedLog implements HubLog, FeedOwner, FeedSource {
  readonly held = { history: 0, historySize: 0 };
  readonly topology: Topology;
  readonly store: LogStore;
  readonly subscriptions: Subscriptions;
  readonly maxResumeTopics: number;
  readonly maxHistory: number;
  readonly #dispatcher: Dispatcher;
  readonly #settings: ShardedSettings;
  readonly #feeds = new Map<string, Feed>();
  readonly #all: Feed;
  readonly #inbox: Feed;
  readonly #stopClock: () => void;
  /** Connections outlive the request that first needs one, so work on them begins in the hub's async context. */
  readonly #inContext = bindContext((work: () => unknown) => work()) as <Result>(
    work: () => Result,
  ) => Result;
  /** The writes that a failover may have lost, and that Redis has yet to be asked about. */
  readonly #doubted = new Map<string, Set<number>>();
  /** The feeds as they were when the round of checks began, so that new ones cannot keep it from ending. */
  #round: Iterator<Feed> = [].values();
  #status: 'up' | 'down' | 'closed' = 'up';
  #resubscribing = false;

  constructor(dispatcher: Dispatcher, discovery: Discovery, settings: ShardedSettings) {
    this.#dispatcher = dispatcher;
    this.#settings = settings;
    this.maxResumeTopics = settings.maxResumeTopics;
    this.maxHistory = settings.maxHistory;
    this.topology = new Topology(discovery, settings, {
      onDoubt: () => this.#doubtWrites(),
      onMove: (channel) => this.#resubscribe(channel),
    });
    this.store = new LogStore(this.topology, settings);
    this.subscriptions = new Subscriptions(
      this.topology,
      (message, channel) => this.#onNotification(message, String(channel)),
      settings.storeTimeout,
    );
    this.#all = this.#open(`${settings.prefix}:all`);
    this.#inbox = this.#open(this.#inboxKey(settings.hubId));
    const period =
      Math.min(settings.checkInterval, settings.maxHistoryAge / CHECKS_PER_AGE) / TICKS_PER_ROUND;
    this.#stopClock = startClock(globalThis, Math.ceil(period), () => this.#tick(period));
  }

  append(entry: Entry): Promise<string> {
    const key = this.#keyOf(entry);
    const body = entry.kind === 'presence' ? '' : encodeBody(entry);
    return this.#inContext(() => this.store.append(key, body)).then(
      (stamp) => formatPrefix(undefined) + formatPart(this.#feeds.get(key)?.tag ?? tagOf(key), stamp),
    );
  }

  async catchUp(): Promise<void> {
    await this.store.settled();
    const behind = [...this.#feeds.values()].filter(
      ({ key, topic, head }) =>
        topic === undefined || head === undefined || head < (this.store.lastWritten(key) ?? 0),
    );
    await this.#inContext(() => Promise.all(behind.map((feed) => feed.sync())));
  }

  async flush(): Promise<void> {
    await this.store.settled();
    if (this.#status === 'up' && this.topology.kind !== undefined) await this.catchUp().catch(() => {});
  }

  close(): void {
    this.#status = 'closed';
    this.#stopClock();
    this.topology.close();
    for (const feed of this.#feeds.values()) feed.close();
  }

  openCursor(peer: CursorPeer, options: ResumeOptions): Cursor {
    return new TopicCursor(peer, options, this);
  }

  follow(topic: string): void {
    this.#inContext(() => this.#open(this.#topicKey(topic), topic));
  }

  unfollow(topic: string): void {
    const feed = this.feedOf(topic);
    this.#feeds.delete(feed.key);
    feed.close();
  }

  feedOf(topic: string | undefined): Feed {
    return topic === undefined ? this.#all : this.#feeds.get(this.#topicKey(topic))!;
  }

  decode(feed: Feed, record: LogRecord): RecordEntry | undefined {
    try {
      return decodeRecord(record, feed.topic);
    } catch (err) {
      logSafely(this.#settings.logger, 'error', { err, key: feed.key }, 'A record in Redis was passed over');
      return { kind: 'loss', until: record.stamp };
    }
  }

  onRecord(feed: Feed, record: LogRecord): void {
    const entry = this.decode(feed, record);
    if (entry?.kind === 'loss') {
      this.onLoss(feed, feed.timeOf(entry.until));
    } else if (entry !== undefined) {
      this.#dispatcher.dispatch(entry, feed.timeOf(record.stamp));
    }
  }

  onLoss(feed: Feed, until: number): void {
    // A call to one peer that is lost gets no receipt, which is how its caller learns of it.
    if (feed !== this.#inbox) this.#dispatcher.reportLoss(feed.topic, until);
  }

  onFailure(err: unknown): Promise<void> {
    if (this.#status === 'up') {
      this.#status = 'down';
      logSafely(this.#settings.logger, 'warn', { err }, 'Redis cannot be reached; the hub keeps trying');
    }
    return this.topology.recover();
  }

  onSuccess(): void {
    if (this.#status !== 'down') return;
    this.#status = 'up';
    logSafely(this.#settings.logger, 'info', {}, 'Redis can be reached again');
  }

  onClose({ key }: Feed): void {
    if (!this.#feeds.has(key)) this.subscriptions.delete(key);
  }

  #topicKey(topic: string): string {
    return `${this.#settings.prefix}:topic:${escapeTopic(topic)}`;
  }

  /** The id of a peer, and a ticket, begin with the id of their hub. */
  #inboxKey(id: string): string {
    return `${this.#settings.prefix}:hub:${id.split('.', 1)[0]}`;
  }

  #keyOf(entry: Entry): string {
    if ('topic' in entry) return this.#topicKey(entry.topic);
    if (entry.kind === 'all') return this.#all.key;
    return this.#inboxKey('peer' in entry ? entry.peer : entry.ticket);
  }

  #open(key: string, topic?: string): Feed {
    const feed = new Feed(this, key, topic);
    this.#feeds.set(key, feed);
    feed.check();
    return feed;
  }

  #onNotification(message: Buffer, key: string): void {
    const feed = this.#feeds.get(key);
    const records = splitRecords(message);
    if (records.length > 0) {
      feed?.onNotification(records);
    } else if (feed?.topic !== undefined && String(message) === PRESENCE_NOTICE) {
      this.#dispatcher.dispatch({ kind: 'presence', topic: feed.topic, hub: '' });
    }
  }

  #resubscribe(channel: string | undefined): void {
    if (channel !== undefined) this.subscriptions.forget(channel);
    if (this.#resubscribing || this.#status === 'closed') return;
    this.#resubscribing = true;
    void this.topology.recover().then(() => {
      this.#resubscribing = false;
      for (const feed of this.#feeds.values()) if (!this.subscriptions.has(feed.key)) feed.check();
    });
  }

  /** A topic may have had no subscriber to see the loss of an event, so its publisher looks for it too. */
  #doubtWrites(): void {
    for (const [key, stamp] of this.store.latestWrites()) {
      if (this.#doubted.get(key)?.add(stamp)) continue;
      const stamps = new Set([stamp]);
      this.#doubted.set(key, stamps);
      void this.#verify(key, stamps);
    }
  }

  /** Takes in the stamps that are added meanwhile. That Redis has a later write says nothing of an earlier one. */
  async #verify(key: string, stamps: Set<number>): Promise<void> {
    for (const stamp of stamps) {
      stamps.delete(stamp);
      const deadline = performance.now() + this.#settings.maxHistoryAge;
      while (this.#status !== 'closed' && performance.now() < deadline) {
        await this.topology.recover();
        if (await this.store.read(key, 'seen', stamp, 0).catch(() => false)) break;
      }
    }
    this.#doubted.delete(key);
  }

  /** A notification can be lost in silence, and a log that nobody touches expires. */
  #tick(period: number): void {
    this.subscriptions.ping();
    this.topology.refresh().catch(() => {});
    const { size } = this.#feeds;
    const { checkInterval, maxHistoryAge } = this.#settings;
    const rate = Math.max(
      Math.min(size, CHECKS_PER_INTERVAL) / checkInterval,
      (size * CHECKS_PER_AGE) / maxHistoryAge,
    );
    for (let left = Math.min(size, Math.ceil(rate * period)); left > 0;) {
      let next = this.#round.next();
      if (next.done) next = (this.#round = [...this.#feeds.values()].values()).next();
      const feed = next.value as Feed;
      if (this.#feeds.get(feed.key) !== feed) continue;
      left--;
      if (!feed.heard) feed.check();
      feed.heard = false;
    }
  }
}
