import { setMaxListeners } from 'node:events';
import type { HubSettings } from './settings.ts';
import type { Parcel } from '../peer/parcel.ts';
import type { Peer } from '../peer/peer.ts';

/** A peer, as its hub sees it. None of these calls runs a user's callback before it returns. */
export interface Member extends Peer {
  /** Takes a published event. */
  deliver(parcel: Parcel): void;
  /** Runs `action` once the peer has been sent all that is published now. `size` is what it will send. */
  inOrder(action: () => void, size: number): void;
  /** Sends at once. */
  post(parcel: Parcel): void;
  /** The hub, the listener or the server is being stopped. */
  stopping(): void;
  /** The hub has lost events. */
  missed(): void;
  /** Called at each beat of the hub's clock, with the milliseconds that it stands for. */
  tick(elapsed: number): void;
}

const TICKS_PER_LIMIT = 8;
const LONGEST_TICK = 1000;

/** The peers of one hub in this process, their topics, and the one clock that they all go by. */
export class Roster {
  readonly settings: HubSettings;
  readonly counts = { joined: 0, dropped: 0, events: 0, gaps: 0 };
  /** Peers stay here while they close. */
  readonly members = new Map<string, Member>();
  readonly topics = new Map<string, Set<Member>>();
  readonly #hubId: string;
  readonly #watched = new Map<AbortSignal, { peers: number; readonly stop: () => void }>();
  #clock: NodeJS.Timeout | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(hubId: string, settings: HubSettings) {
    this.#hubId = hubId;
    this.settings = settings;
  }

  nextId(): string {
    return `${this.#hubId}.${++this.counts.joined}`;
  }

  add(member: Member): void {
    this.members.set(member.id, member);
    this.#watch(member.request.connection.closing);
    if (this.#clock === undefined) this.resetClock();
  }

  remove(member: Member): void {
    if (!this.members.delete(member.id)) return;
    this.#unwatch(member.request.connection.closing);
    if (this.members.size > 0) return;
    this.resetClock();
    this.#onEmpty?.();
  }

  subscribe(member: Member, topic: string): void {
    const subscribers = this.topics.get(topic);
    if (subscribers === undefined) this.topics.set(topic, new Set([member]));
    else subscribers.add(member);
  }

  unsubscribe(member: Member, topic: string): void {
    const subscribers = this.topics.get(topic);
    if (subscribers?.delete(member) && subscribers.size === 0) this.topics.delete(topic);
  }

  /** Sets the clock by the shortest time limit. It runs only while there are peers. */
  resetClock(): void {
    clearInterval(this.#clock);
    this.#clock = undefined;
    if (this.members.size === 0) return;
    const { heartbeatInterval, sendTimeout, closeTimeout } = this.settings;
    const shortest = Math.min(heartbeatInterval, sendTimeout, closeTimeout);
    const period = Math.min(LONGEST_TICK, Math.ceil(shortest / TICKS_PER_LIMIT));
    // Counting ticks, and not reading the time, means that a blocked event loop expires nobody.
    this.#clock = setInterval(() => {
      for (const member of this.members.values()) member.tick(period);
    }, period).unref();
  }

  /** Closes every peer, and resolves when the last has gone. */
  async closeAll(): Promise<void> {
    if (this.members.size === 0) return;
    const emptied = new Promise<void>((resolve) => (this.#onEmpty = resolve));
    for (const member of this.members.values()) member.stopping();
    await emptied;
  }

  // All the connections of a listener share one signal, which gets one listener from us.
  #watch(closing: AbortSignal): void {
    const watch = this.#watched.get(closing);
    if (watch !== undefined) {
      watch.peers++;
      return;
    }
    const stop = (): void => {
      for (const member of this.members.values()) {
        if (member.request.connection.closing === closing) member.stopping();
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
