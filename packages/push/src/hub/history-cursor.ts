import { Cursor, type CursorPeer, type ResumeOptions, askStore } from '../peer/cursor.ts';
import type { PreparedMessage } from '../peer/prepared-message.ts';
import { type Events, pump } from '../peer/pump.ts';
import type { History } from './history.ts';

/** What a cursor needs of a log that has one order. */
export interface HistorySource {
  readonly history: History;
  /** Whether hubs of other processes may be ahead of this one. */
  readonly shared: boolean;
  /** Whether the history has been given the entries that are older than the hub. */
  readonly loaded: boolean;
  /** The offset of the last of those. */
  readonly start: number;
  catchUp(): Promise<void>;
}

/**
 * A place in the one history that all topics share.
 *
 * The peer's offset is fixed before `open` runs, and it reads on from there at its own pace. It goes live
 * in the same synchronous step in which it reaches the head, so no event can fall between the two, or
 * come by both.
 */
export class HistoryCursor extends Cursor {
  readonly #source: HistorySource;

  constructor(peer: CursorPeer, options: ResumeOptions, source: HistorySource) {
    super(peer, options);
    this.#source = source;
  }

  start(): Promise<unknown> | undefined {
    const source = this.#source;
    const { lastEventId } = this.options;
    const early = !source.loaded;
    // The client may come from a process that has read further than this one.
    const unknown = lastEventId !== undefined && source.history.offsetOf(lastEventId) === undefined;
    if (!source.shared || !(early || unknown)) return this.#join(source.history.head);
    return source.catchUp().then(
      () => (this.peer.closed ? undefined : this.#join(early ? source.start : source.history.head)),
      () => this.sendAway(),
    );
  }

  deliver(prepared: PreparedMessage): void {
    if (!this.live) return;
    if (prepared.except?.includes(this.peer.id)) {
      // The client will come back as another peer, so its id must be past this event by then.
      this.updatePosition();
      return;
    }
    this.sentPosition = prepared.message.id;
    if (!this.wasReplayed(prepared.message)) this.peer.enqueue(prepared);
  }

  onSkip(missed: boolean): void {
    // A peer that is not live will find its offset gone from the history.
    if (missed && this.live) this.sendGap();
    else this.updatePosition();
  }

  protected get position(): string {
    return this.#source.history.position;
  }

  protected get latestOffset(): number {
    return this.#source.history.lastEvent;
  }

  /** `present` is the offset at which a client with no id begins. */
  #join(present: number): Promise<unknown> | undefined {
    const { history } = this.#source;
    const { lastEventId, replay } = this.options;
    const known = lastEventId === undefined ? present : history.offsetOf(lastEventId);
    const lost = known === undefined ? replay === undefined : known < history.floor;
    const offset = lost || known === undefined ? history.head : known;
    if (lost) this.sendGap();
    // The position is the client's own and not the hub's, in case it drops in the middle of the replay.
    this.sendPosition(lost ? history.position : (lastEventId ?? history.idAt(offset) ?? ''));

    const stored = known === undefined && replay !== undefined && lastEventId !== undefined;
    if (!stored) this.release(offset);
    const opening = this.peer.join();
    this.peer.runCallback(async () => {
      if (opening !== undefined) await opening;
      await this.#replayHistory(
        stored ? await this.#replayStore(await askStore(this.peer, replay, lastEventId), offset) : offset,
      );
    });
    return opening;
  }

  /** Gives the offset to go on from: that of the last stored event that the history has too, or else `joined`. */
  async #replayStore(events: Events | undefined, joined: number): Promise<number> {
    const { history } = this.#source;
    if (events === undefined) {
      this.sendGap();
      return history.head;
    }
    let offset = joined;
    await pump(this.peer, events, ({ id }) => {
      if (id === undefined) return true;
      const found = history.offsetOf(id);
      // This one was published since the peer joined. The history takes over while it can, as it also has
      // what the store lacks, such as the events of `sendAll`.
      if (found !== undefined && found > joined && joined >= history.floor) return false;
      this.noteStored(id);
      offset = found ?? offset;
      return true;
    });
    // The store has covered all that was before `joined`, so it is no loss if that has left the history since.
    return offset < history.floor ? Math.max(offset, joined) : offset;
  }

  async #replayHistory(from: number): Promise<void> {
    const { history } = this.#source;
    const { peer } = this;
    for (let offset = from; offset < history.head && !peer.closed; offset++) {
      this.release(offset);
      if (offset < history.floor) {
        this.sendGap();
        break;
      }
      const event = history.eventAt(offset + 1);
      if (event === undefined || this.wasReplayed(event.message)) continue;
      if (event.topic !== undefined && !peer.subscribes(event.topic)) continue;
      if (event.except?.includes(peer.id)) {
        this.sendPosition(event.message.id!);
        continue;
      }
      this.sentPosition = event.message.id;
      const pause = peer.sendPaced(event.message);
      if (pause !== undefined) await pause;
    }
    this.goLive();
  }
}
