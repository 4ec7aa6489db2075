import { setMaxListeners } from 'node:events';
import type { Logger } from '@quayside/http-core';
import { startClock, withDeadline } from '@quayside/http-core/timing';
import type { Cursor, CursorPeer, ResumeOptions } from './cursor.ts';
import type { OutboxLimits } from './outbox.ts';
import type { PreparedMessage } from './prepared-message.ts';
import type { Peer } from './peer.ts';
import { sharedContext } from './shared-context.ts';

/** A peer, as its hub sees it. None of these calls runs a user's callback before it returns. */
export interface HubPeer extends Peer {
  /** Present if the peer resumes. */
  readonly cursor: Cursor | undefined;
  /** Takes a published event. */
  onEvent(prepared: PreparedMessage): void;
  /** Runs `action` once the peer has been sent all that is published now. `size` is what it will send. */
  afterReplay(action: () => void, size: number): void;
  /** Adds a message to the outbox, ahead of any replay. */
  enqueue(prepared: PreparedMessage): void;
  /** The hub, the listener or the server is being stopped. */
  shutDown(): void;
  /** The hub has lost events that were stored up to the time `until`, by `performance.now()`. */
  onLoss(topic: string | undefined, until: number): void;
  /** Called at each tick of the hub's clock, with the clock's period in milliseconds. */
  tick(elapsed: number): void;
}

/** The settings of a hub that concern its peers. */
export interface PeerSettings extends OutboxLimits {
  readonly closeTimeout: number;
  readonly maxPresenceSize: number;
  heartbeatInterval: number;
  heartbeatMessage: string | undefined;
  onJoin?(peer: Peer): unknown;
  onLeave?(peer: Peer, code: number, reason: string): unknown;
  /** Without one, lines about a peer go to the logger of its request. */
  readonly logger: Logger | undefined;
}

/** What the peers of a hub ask of it. */
export interface RegistryOwner {
  readonly presence: {
    set(topic: string, id: string, info: string): void;
    delete(topic: string, id: string): void;
  };
  openCursor(peer: CursorPeer, options: ResumeOptions): Cursor;
  /** A topic has its first subscriber. */
  follow(topic: string): void;
  /** Its last one has left. */
  unfollow(topic: string): void;
}

const TICKS_PER_LIMIT = 8;
const LONGEST_TICK = 1000;

/** The peers of one hub in this process, their topics, and the clock that drives their timeouts. */
export class PeerRegistry {
  readonly settings: PeerSettings;
  readonly owner: RegistryOwner;
  readonly counts = { joined: 0, dropped: 0, events: 0, gaps: 0 };
  /** Peers stay here while they close. */
  readonly peers = new Map<string, HubPeer>();
  readonly topics = new Map<string, Set<HubPeer>>();
  readonly #hubId: string;
  readonly #watched = new Map<AbortSignal, { peers: number; readonly stop: () => void }>();
  /** The `close` and `onLeave` callbacks that have yet to settle. */
  readonly #hooks = new Set<Promise<unknown>>();
  #stopClock: (() => void) | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(hubId: string, settings: PeerSettings, owner: RegistryOwner) {
    this.owner = owner;
    this.#hubId = hubId;
    this.settings = settings;
  }

  nextId(): string {
    return `${this.#hubId}.${++this.counts.joined}`;
  }

  add(peer: HubPeer): void {
    this.peers.set(peer.id, peer);
    this.#watch(peer.request.connection.closing);
    if (this.#stopClock === undefined) this.resetClock();
  }

  remove(peer: HubPeer): void {
    if (!this.peers.delete(peer.id)) return;
    this.#unwatch(peer.request.connection.closing);
    if (this.peers.size > 0) return;
    this.resetClock();
    this.#onEmpty?.();
  }

  subscribe(peer: HubPeer, topic: string): void {
    const subscribers = this.topics.get(topic);
    if (subscribers === undefined) {
      this.topics.set(topic, new Set([peer]));
      this.owner.follow(topic);
    } else {
      subscribers.add(peer);
    }
  }

  unsubscribe(peer: HubPeer, topic: string): void {
    const subscribers = this.topics.get(topic);
    if (!subscribers?.delete(peer)) return;
    this.owner.presence.delete(topic, peer.id);
    if (subscribers.size > 0) return;
    this.topics.delete(topic);
    this.owner.unfollow(topic);
  }

  /** Sets the clock by the shortest time limit. It runs only while there are peers. */
  resetClock(): void {
    this.#stopClock?.();
    this.#stopClock = undefined;
    if (this.peers.size === 0) return;
    const { heartbeatInterval, sendTimeout, closeTimeout } = this.settings;
    const shortest = Math.min(heartbeatInterval, sendTimeout, closeTimeout);
    const period = Math.min(LONGEST_TICK, Math.ceil(shortest / TICKS_PER_LIMIT));
    // Counting ticks, and not reading the time, means that a blocked event loop expires nobody.
    const tick = (): void => {
      for (const peer of this.peers.values()) {
        peer.tick(period);
        if (!peer.closed) peer.cursor?.tick(period);
      }
    };
    this.#stopClock = sharedContext.run(() => startClock(globalThis, period, tick));
  }

  /** Whether it has a peer, or a callback is still seeing one off. */
  get busy(): boolean {
    return this.peers.size > 0 || this.#hooks.size > 0;
  }

  trackHook(settled: Promise<unknown> | undefined): void {
    if (settled === undefined) return;
    this.#hooks.add(settled);
    void settled.then(() => this.#hooks.delete(settled));
  }

  /** Closes every peer. Resolves when the last has gone, and their callbacks have settled or had `closeTimeout`. */
  async closeAll(): Promise<void> {
    if (this.peers.size > 0) {
      const emptied = new Promise<void>((resolve) => (this.#onEmpty = resolve));
      for (const peer of this.peers.values()) peer.shutDown();
      await emptied;
    }
    const late = (): Error => new Error('A callback has not settled');
    await withDeadline(globalThis, this.settings.closeTimeout, Promise.all(this.#hooks), late).catch(
      () => {},
    );
  }

  // All the connections of a listener share one signal, which gets one listener from us.
  #watch(closing: AbortSignal): void {
    const watch = this.#watched.get(closing);
    if (watch !== undefined) {
      watch.peers++;
      return;
    }
    const stop = (): void => {
      for (const peer of this.peers.values()) {
        if (peer.request.connection.closing === closing) peer.shutDown();
      }
    };
    this.#watched.set(closing, { peers: 1, stop });
    // A listener may be stopped with any number of hubs on it.
    setMaxListeners(0, closing);
    closing.addEventListener('abort', stop);
  }

  #unwatch(closing: AbortSignal): void {
    const watch = this.#watched.get(closing);
    if (watch === undefined || --watch.peers > 0) return;
    this.#watched.delete(closing);
    closing.removeEventListener('abort', watch.stop);
  }
}
