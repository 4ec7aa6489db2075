import { type Failure, misuse } from '../errors.ts';
import { TRY_AGAIN_LATER } from './close-codes.ts';
import { DeferredCalls } from './deferred-calls.ts';
import type { Message } from './message.ts';
import { type OutboxLimits, queueFull, timedOut } from './outbox.ts';
import type { OwedEvents } from './owed-events.ts';
import type { PreparedMessage } from './prepared-message.ts';
import { type Events, type PacedPeer, isEvents } from './pump.ts';

/** How a transport writes the hub's own two messages. An empty id makes the client forget the one that it has. */
export interface ResumeFormat {
  position(id: string): Uint8Array;
  gap(id: string): Uint8Array;
}

/** Gives the events after an id from the user's own store, or `undefined` if it cannot. */
export type Replay = (lastEventId: string) => Events | undefined | Promise<Events | undefined>;

export interface ResumeOptions {
  /** The client's own text. */
  readonly lastEventId: string | undefined;
  readonly format: ResumeFormat;
  readonly replay?: Replay | undefined;
  /** Called after the client has been sent a gap. */
  readonly onGap?: (() => void) | undefined;
}

/** A peer, as its cursor sees it. */
export interface CursorPeer extends PacedPeer {
  readonly id: string;
  readonly topics: string[];
  readonly owed: OwedEvents;
  readonly settings: OutboxLimits & { readonly heartbeatInterval: number };
  subscribes(topic: string): boolean;
  join(): Promise<unknown> | undefined;
  enqueue(prepared: PreparedMessage): void;
  sendControl(bytes: Uint8Array): void;
  noteGap(): void;
  runCallback(callback: () => unknown): unknown;
  dropAsSlow(error: Failure): void;
  close(code: number, reason: string): void;
}

/** At least this many ids from the user's store are remembered. */
const STORED_IDS = 1024;

/**
 * A peer's place in the hub's events, on any transport. It takes the peer from the id that the client came
 * with to the live events, and keeps the client supplied with an id to come back with. Each kind of log has
 * a subclass, which alone knows what an id means.
 */
export abstract class Cursor {
  protected readonly peer: CursorPeer;
  protected readonly options: ResumeOptions;
  /** The id that the client was sent last. */
  protected sentPosition: string | undefined;
  /** Absent once the peer is live. */
  #deferred: DeferredCalls | undefined = new DeferredCalls();
  /** The ids of the latest events from the user's store, which may yet come by the hub. */
  #stored: Set<string> | undefined;
  #sincePosition = 0;

  constructor(peer: CursorPeer, options: ResumeOptions) {
    this.peer = peer;
    this.options = options;
  }

  /** Has the peer join, and then replays. Gives a promise if the peer's `open` has yet to settle. */
  abstract start(): Promise<unknown> | undefined;
  /** Takes a live event, whether or not the replay has ended. */
  abstract deliver(prepared: PreparedMessage): void;
  /** The log of a topic, or the only log, has skipped ahead. `missed` is whether the peer was owed what it skipped. */
  abstract onSkip(missed: boolean, topic: string | undefined): void;
  /** The id from which a client that has been sent all so far would go on. */
  protected abstract get position(): string;
  /** What the replay must `release` before a call to the peer that is made now can run. */
  protected abstract get latestOffset(): number;

  onSubscribe(_topic: string): void {}

  onUnsubscribe(_topic: string): void {}

  /** Runs `action` once the peer has been sent all that is published now. `size` is what it will send. */
  afterReplay(action: () => void, size: number): void {
    const { peer } = this;
    if (this.#deferred === undefined) action();
    else if (this.#deferred.size > peer.settings.maxQueueSize) peer.dropAsSlow(queueFull(peer.settings));
    else this.#deferred.add(this.latestOffset, size, action);
  }

  tick(elapsed: number): void {
    const { settings } = this.peer;
    if (this.#deferred === undefined) {
      if ((this.#sincePosition += elapsed) < settings.heartbeatInterval) return;
      this.#sincePosition = 0;
      this.#stored = undefined;
      this.updatePosition();
    } else if (!this.#deferred.empty && (this.#deferred.waited += elapsed) >= settings.sendTimeout) {
      this.peer.dropAsSlow(timedOut(settings));
    }
  }

  /** Sends the position if it has moved. Without this, the id of a client on a quiet topic would grow too old. */
  updatePosition(): void {
    if (!this.hasPosition) return;
    const { position } = this;
    if (position !== this.sentPosition) this.sendPosition(position);
  }

  protected get live(): boolean {
    return this.#deferred === undefined;
  }

  /** Whether `position` may be sent at any moment. */
  protected get hasPosition(): boolean {
    return this.live;
  }

  protected release(offset: number): void {
    this.#deferred?.release(offset);
  }

  protected goLive(): void {
    this.release(Infinity);
    this.#deferred = undefined;
  }

  protected sendPosition(id: string): void {
    this.sentPosition = id;
    this.peer.sendControl(this.options.format.position(id));
  }

  /** Tells the client that it has missed events, and that it goes on from `position`. */
  protected sendGap(): void {
    if (this.peer.closed) return;
    this.peer.noteGap();
    this.sentPosition = this.position;
    this.peer.sendControl(this.options.format.gap(this.sentPosition));
    // A user's callback must not run while other peers have yet to be told.
    if (this.options.onGap !== undefined) queueMicrotask(this.options.onGap);
  }

  /** The client keeps its id, and tries again. */
  protected sendAway(): void {
    this.peer.close(TRY_AGAIN_LATER, 'The backplane cannot be reached');
  }

  /**
   * An event is stored before it is published, so a replay from the store can be ahead of the hub.
   * `overlap` is how many of the store's events the hub may go on to replay.
   */
  protected noteStored(id: string, overlap = 0): void {
    const stored = (this.#stored ??= new Set()).add(id);
    if (stored.size > Math.max(STORED_IDS, overlap)) stored.delete(stored.values().next().value!);
  }

  protected wasReplayed({ id }: Message): boolean {
    return this.#stored !== undefined && id !== undefined && this.#stored.has(id);
  }
}

export async function askStore(
  peer: PacedPeer,
  replay: Replay,
  lastEventId: string,
): Promise<Events | undefined> {
  const events = peer.closed ? undefined : ((await replay(lastEventId)) ?? undefined);
  if (events === undefined || isEvents(events)) return events;
  throw misuse('INVALID_EVENT', '"replay" must return an iterable of events, or undefined');
}
