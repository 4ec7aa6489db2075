import { randomBytes } from 'node:crypto';
import type { Logger } from '@quayside/http-core';
import { logSafely, stderrLogger } from '@quayside/http-core/host';
import { failure } from '../errors.ts';
import type { Peer } from '../peer/peer.ts';
import type { Entry, HubLog, InternalBackplane } from './backplane.ts';
import { EntryDispatcher } from './dispatcher.ts';
import type { Hub, HubOptions, HubStats, PresenceMember } from './hub.ts';
import { MemoryLink } from './memory-link.ts';
import { OrderedLog } from './ordered-log.ts';
import {
  type PublishOptions,
  type SendOptions,
  checkTopic,
  toMessage,
  toPublished,
} from '../peer/message.ts';
import { Presence } from './presence.ts';
import { Receipts } from './receipts.ts';
import { PeerRegistry } from '../peer/registry.ts';
import { checkHubOptions, hubSettings } from './settings.ts';

const PEER_ID = /^[\da-f]{16}\.\d+$/;

const hubClosed = (): Error => failure('HUB_CLOSED', 'The hub is closed');

/**
 * Every call becomes an entry in a log, and takes effect only when the log hands it back. That gives
 * all processes one order, and makes a hub in memory the same as one on a backplane.
 */
export class RunningHub<State = unknown> implements Hub<State> {
  readonly registry: PeerRegistry;
  readonly logger: Logger;
  readonly #log: HubLog;
  /** Whether there are hubs in other processes. */
  readonly #shared: boolean;
  readonly #id = randomBytes(8).toString('hex');
  readonly #receipts: Receipts;
  readonly #presence: Presence;
  /** While `leaving`, calls are still taken, as the hooks of the peers that are being closed may make some. */
  #phase: 'open' | 'leaving' | 'closed' = 'open';
  #closing: Promise<void> | undefined;
  #lastReported: unknown;

  constructor(options: HubOptions<State>) {
    const settings = hubSettings(options);
    const logger = (this.logger = settings.logger ?? stderrLogger);
    this.#shared = options.backplane !== undefined;
    this.#receipts = new Receipts(this.#id, settings.receiptTimeout);
    const dispatcher = new EntryDispatcher({
      registry: () => this.registry,
      logger,
      owns: (peer) => peer.startsWith(this.#id),
      onPresence: (topic) => this.#presence.onAnnounced(topic),
      settle: (ticket, found) => this.#receipts.settle(ticket, found),
      answer: (ticket, found) => {
        if (this.#receipts.settle(ticket, found) || this.#phase === 'closed') return;
        void this.#logRejection(this.#append({ kind: 'receipt', ticket, found }));
      },
    });
    const backplane = options.backplane as InternalBackplane | undefined;
    const link = backplane?.link(dispatcher, { ...settings, hubId: this.#id, logger });
    this.#log =
      link?.log ?? new OrderedLog(dispatcher, settings, (consumer) => new MemoryLink(consumer, this.#id));
    const presence = (this.#presence = new Presence({
      store: link?.presence,
      presenceTimeout: settings.presenceTimeout,
      onPresence: options.onPresence,
      logger,
      announce: (topic) => this.#log.append({ kind: 'presence', topic, hub: this.#id }),
    }));
    this.registry = new PeerRegistry(this.#id, settings, {
      presence,
      openCursor: (peer, resuming) => this.#log.openCursor(peer, resuming),
      follow: (topic) => {
        this.#log.follow?.(topic);
        presence.follow(topic);
      },
      unfollow: (topic) => {
        this.#log.unfollow?.(topic);
        presence.unfollow(topic);
      },
    });
  }

  get closed(): boolean {
    return this.#phase !== 'open';
  }

  get heartbeatInterval(): number {
    return this.registry.settings.heartbeatInterval;
  }

  set heartbeatInterval(heartbeatInterval: number) {
    this.registry.settings.heartbeatInterval = hubSettings({ heartbeatInterval }).heartbeatInterval;
    this.registry.resetClock();
  }

  get heartbeatMessage(): string | undefined {
    return this.registry.settings.heartbeatMessage;
  }

  set heartbeatMessage(heartbeatMessage: string | undefined) {
    checkHubOptions('A hub', { heartbeatMessage });
    this.registry.settings.heartbeatMessage = heartbeatMessage;
  }

  publish(topic: string, data: unknown, options?: PublishOptions): Promise<string> {
    checkTopic(topic);
    return this.#broadcast({ kind: 'publish', topic, ...toPublished(data, options) });
  }

  sendAll(data: unknown, options?: PublishOptions): Promise<string> {
    return this.#broadcast({ kind: 'all', ...toPublished(data, options) });
  }

  sendOne(peer: string, data: unknown, options?: SendOptions): Promise<boolean> {
    const message = toMessage(data, options);
    return this.#callOnePeer(peer, (ticket) => ({ kind: 'one', peer, ticket, message }));
  }

  stopOne(peer: string): Promise<boolean> {
    return this.#callOnePeer(peer, (ticket) => ({ kind: 'stop', peer, ticket }));
  }

  presence<Info>(topic: string): Promise<PresenceMember<Info>[]> {
    checkTopic(topic);
    const members = this.#phase === 'closed' ? Promise.reject(hubClosed()) : this.#presence.list(topic);
    return this.#logRejection(members as Promise<PresenceMember<Info>[]>);
  }

  connectionIds(): string[] {
    return this.peers().map(({ id }) => id);
  }

  peers(topic?: string): Peer<State>[] {
    const { registry } = this;
    const peers: Peer[] = [
      ...(topic === undefined ? registry.peers.values() : (registry.topics.get(topic) ?? [])),
    ];
    return peers.filter((peer) => !peer.closed) as Peer<State>[];
  }

  stats(): HubStats {
    const { registry } = this;
    const peers = this.peers();
    const ssePeers = peers.filter(({ transport }) => transport === 'sse').length;
    return {
      peers: peers.length,
      websocketPeers: peers.length - ssePeers,
      ssePeers,
      topics: registry.topics.size,
      ...registry.counts,
      ...this.#log.held,
    };
  }

  ready(): Promise<void> {
    return this.closed ? Promise.reject(hubClosed()) : this.#log.catchUp();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const { busy } = this.registry;
    this.#phase = busy ? 'leaving' : 'closed';
    await this.#log.flush();
    await this.registry.closeAll();
    await this.#presence.flush();
    this.#phase = 'closed';
    if (busy) await this.#log.flush();
    this.#presence.close();
    this.#log.close();
    this.#receipts.abandon();
  }

  #broadcast(entry: Extract<Entry, { kind: 'publish' | 'all' }>): Promise<string> {
    const stored = this.#append(entry);
    const { id } = entry.message;
    return this.#logRejection(id ? stored.then(() => id) : stored);
  }

  #callOnePeer(peer: string, entry: (ticket: string) => Entry): Promise<boolean> {
    if (!PEER_ID.test(peer)) return Promise.resolve(false);
    const known = peer.startsWith(this.#id) ? this.registry.peers.has(peer) : this.#shared;
    if (!known) return Promise.resolve(false);
    return this.#logRejection(this.#receipts.ask((ticket) => this.#append(entry(ticket))));
  }

  #append(entry: Entry): Promise<string> {
    return this.#phase === 'closed' ? Promise.reject(hubClosed()) : this.#log.append(entry);
  }

  /** Logs a rejection, which also keeps it from ending a process whose caller did not wait for it. */
  #logRejection<Result>(call: Promise<Result>): Promise<Result> {
    call.catch(this.#report);
    return call;
  }

  // Calls that fail together share one error, and so one line.
  readonly #report = (err: unknown): void => {
    if (err !== this.#lastReported) logSafely(this.logger, 'error', { err }, 'A call to the hub failed');
    this.#lastReported = err;
  };
}
