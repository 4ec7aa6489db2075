import { Cursor, type CursorPeer, type ResumeOptions, askStore } from '../../peer/cursor.ts';
import type { PreparedMessage } from '../../peer/prepared-message.ts';
import { pump } from '../../peer/pump.ts';
import type { Feed } from './feed.ts';
import type { LogStore } from './log-store.ts';
import { NO_PARTS, formatPart, formatPrefix, parsePosition } from './position.ts';
import type { LogRecord, RecordEntry } from './record-format.ts';

/** What a cursor needs of the sharded log. A topic of `undefined` stands for the log of `sendAll`. */
export interface FeedSource {
  readonly store: LogStore;
  readonly maxResumeTopics: number;
  readonly maxHistory: number;
  feedOf(topic: string | undefined): Feed;
  /** An unreadable record is logged, and given as a loss. */
  decode(feed: Feed, record: LogRecord): RecordEntry | undefined;
}

/** A peer's place in one log. Once it is live, that is the head of the feed. */
interface Track {
  readonly feed: Feed;
  live: boolean;
  stamp: number | undefined;
}

/** The id around the part of one log. It holds for as long as only that log moves. */
interface IdTemplate {
  readonly track: Track;
  readonly before: string;
  readonly after: string;
  readonly key: string;
}

/**
 * A place in each of a peer's logs. Once `open` has settled it finds them all, and then replays one log after
 * another from Redis. A track goes live in the synchronous step in which it reaches the head of its feed.
 */
export class TopicCursor extends Cursor {
  readonly #source: FeedSource;
  readonly #tracks = new Map<string | undefined, Track>();
  readonly #joinedAt = performance.now();
  /** Whether every track has a place, so that an id can be made. */
  #located = false;
  #ownId: string | undefined;
  #template: IdTemplate | undefined;

  constructor(peer: CursorPeer, options: ResumeOptions, source: FeedSource) {
    super(peer, options);
    this.#source = source;
  }

  start(): Promise<unknown> | undefined {
    this.#addTrack(undefined);
    const opening = this.peer.join();
    this.peer.runCallback(async () => {
      if (opening !== undefined) await opening;
      await this.#resume().catch((error: unknown) => {
        const { code } = (error ?? {}) as { code?: string };
        if (code !== 'BACKPLANE_UNAVAILABLE' && code !== 'HUB_CLOSED') throw error;
        this.sendAway();
      });
    });
    return opening;
  }

  override onSubscribe(topic: string): void {
    const { feed } = this.#addTrack(topic);
    if (!this.#located || this.#topicCount > this.#source.maxResumeTopics + 1) return;
    // The client's id must come to cover the topic before its first event, even if Redis is away.
    queueMicrotask(() => this.updatePosition());
    if (feed.head !== undefined) return;
    feed.sync().then(
      () => this.updatePosition(),
      () => {},
    );
  }

  override onUnsubscribe(topic: string): void {
    this.#tracks.delete(topic);
    this.#template = undefined;
  }

  deliver(prepared: PreparedMessage): void {
    const track = this.#tracks.get(prepared.topic);
    if (!track?.live) return;
    const { message } = prepared;
    if (prepared.except?.includes(this.peer.id) || this.wasReplayed(message)) {
      // The client will come back as another peer, so its id must be past this event by then.
      this.sendPosition(this.position);
      return;
    }
    this.#noteOwnId(message.id, track);
    const { before, after, key } = this.#templateFor(track);
    const variant = prepared.withId(key, this.#resumable ? before + track.feed.part + after : before);
    this.sentPosition = variant.message.id;
    this.peer.enqueue(variant);
  }

  onSkip(missed: boolean, topic: string | undefined): void {
    // A track that is not live will find the loss by itself.
    if (!this.#tracks.get(topic)?.live) return;
    this.#template = undefined;
    if (missed) this.sendGap();
    else queueMicrotask(() => this.updatePosition());
  }

  protected get position(): string {
    this.#template = undefined;
    const parts = this.#resumable ? [...this.#tracks.values()].map(partOf).join('') : NO_PARTS;
    return this.#prefix + parts;
  }

  /** It holds while some tracks are still catching up, since each has a part of its own. */
  protected override get hasPosition(): boolean {
    return this.#located;
  }

  /** Logs have no order between them, so a call to the peer waits for the whole replay. */
  protected get latestOffset(): number {
    return 0;
  }

  /** The peer's topics, which is every track but that of `sendAll`. */
  get #topicCount(): number {
    return this.#tracks.size - 1;
  }

  get #prefix(): string {
    return formatPrefix(this.#topicCount <= 1 ? this.#ownId : undefined);
  }

  get #resumable(): boolean {
    return this.#topicCount <= this.#source.maxResumeTopics;
  }

  #addTrack(topic: string | undefined): Track {
    const track = { feed: this.#source.feedOf(topic), live: this.#located, stamp: undefined };
    this.#tracks.set(topic, track);
    this.#template = undefined;
    return track;
  }

  /** Logs overtake each other, so an id is a place in the user's store only if no other topic can be behind it. */
  #noteOwnId(id: string | undefined, { feed }: Track): void {
    if (!id) return;
    const otherTopics = this.#topicCount - (feed.topic === undefined ? 0 : 1);
    this.#ownId = otherTopics === 0 ? id : undefined;
    this.#template = undefined;
  }

  #templateFor(track: Track): IdTemplate {
    if (this.#template?.track === track) return this.#template;
    let before = this.#prefix + (this.#resumable ? '' : NO_PARTS);
    let after = '';
    let passed = false;
    for (const other of this.#resumable ? this.#tracks.values() : []) {
      if (other === track) passed = true;
      else if (passed) after += partOf(other);
      else before += partOf(other);
    }
    return (this.#template = { track, before, after, key: `${before} ${after}` });
  }

  async #resume(): Promise<void> {
    const { lastEventId, replay } = this.options;
    const claimed =
      lastEventId === undefined ? undefined : parsePosition(lastEventId, this.#source.maxResumeTopics + 1);
    this.#ownId = claimed?.ownId;
    let lost = !(await this.#locate(claimed?.stamps)) || (claimed !== undefined && !claimed.stamps);
    if (lost && replay !== undefined && claimed?.ownId !== undefined) {
      const events = await askStore(this.peer, replay, claimed.ownId);
      if (events !== undefined) {
        await pump(this.peer, events, ({ id }) => {
          if (id !== undefined) this.noteStored(id, this.#source.maxHistory * this.#tracks.size);
          if (id) this.#ownId = id;
          return true;
        });
        // The store has covered every topic up to the time at which the peer came, but may lack `sendAll`.
        for (const [topic, track] of this.#tracks) if (topic !== undefined) track.stamp = undefined;
        lost = false;
      }
    }
    // The peer may have subscribed to more in the meantime.
    while (!this.peer.closed && this.#unplaced().length > 0) lost = !(await this.#locate()) || lost;
    if (this.peer.closed) return;
    this.#located = true;
    if (lost) {
      this.#ownId = undefined;
      this.sendGap();
    }
    this.sendPosition(this.position);
    for (const track of this.#tracks.values()) {
      if (track.stamp === track.feed.head) track.live = true;
    }
    for (const track of this.#tracks.values()) if (!track.live) await this.#catchUp(track);
    this.goLive();
    this.updatePosition();
  }

  #unplaced(): Track[] {
    return [...this.#tracks.values()].filter(({ stamp }) => stamp === undefined);
  }

  /** Gives each track a place: the claimed one if its log still has that, or else where the peer came. False after a loss. */
  async #locate(claims?: Map<string, number>): Promise<boolean> {
    const { store } = this.#source;
    const locate = async (track: Track): Promise<boolean> => {
      const { feed } = track;
      const claim = claims?.get(feed.tag);
      if (claim !== undefined) {
        const whole =
          claim === feed.head || (await store.read(feed.key, 'claimed', claim, 0)).lostUntil === undefined;
        if (whole) track.stamp = claim;
        if (!whole) await locateByTime(track);
        return whole;
      }
      return locateByTime(track);
    };
    const locateByTime = async (track: Track): Promise<boolean> => {
      const page = await store.read(track.feed.key, 'time', this.#joinedAt, 0);
      track.stamp = page.from;
      return page.lostUntil === undefined;
    };
    return this.peer.closed || (await Promise.all(this.#unplaced().map(locate))).every(Boolean);
  }

  async #catchUp(track: Track): Promise<void> {
    const { feed } = track;
    const wanted = (): boolean => !this.peer.closed && this.#tracks.get(feed.topic) === track;
    feed.hold();
    try {
      while (wanted() && track.stamp !== feed.head) {
        for (const record of await this.#nextRecords(track)) {
          const pause = wanted() ? this.#replay(track, record) : undefined;
          if (pause !== undefined) await pause;
        }
      }
      track.live = true;
    } finally {
      feed.release();
    }
  }

  async #nextRecords(track: Track): Promise<readonly LogRecord[]> {
    const { feed } = track;
    const stamp = track.stamp!;
    if (feed.head === undefined || feed.head < stamp) {
      // The client comes from a process that has read further than this one.
      await feed.sync();
      if (feed.head === undefined || feed.head === stamp) return [];
    }
    const buffered = feed.bufferedAfter(stamp);
    if (buffered !== undefined) return [buffered];
    const page = await this.#source.store.read(feed.key, 'claimed', stamp);
    if (page.lostUntil !== undefined) {
      track.stamp = page.tail;
      this.sendGap();
      return [];
    }
    // The feed has records that Redis has lost, and has yet to learn of it.
    if (page.tail === stamp && feed.head !== stamp) await feed.sync();
    return page.records;
  }

  #replay(track: Track, record: LogRecord): Promise<unknown> | undefined {
    const entry = this.#source.decode(track.feed, record);
    track.stamp = record.stamp;
    this.#template = undefined;
    if (entry?.kind === 'loss') this.sendGap();
    if (entry?.kind !== 'publish' && entry?.kind !== 'all') return undefined;
    if (entry.except?.includes(this.peer.id) || this.wasReplayed(entry.message)) return undefined;
    this.#noteOwnId(entry.message.id, track);
    this.peer.owed.noteSent(track.feed.topic, track.feed.timeOf(record.stamp));
    this.sentPosition = this.position;
    return this.peer.sendPaced({ ...entry.message, id: this.sentPosition });
  }
}

function partOf({ feed, live, stamp }: Track): string {
  return live || stamp === undefined ? feed.part : formatPart(feed.tag, stamp);
}
