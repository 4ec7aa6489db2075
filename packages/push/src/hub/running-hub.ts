import { randomBytes } from 'node:crypto';
import type { Logger } from '@quayside/http-core';
import { stderrLogger } from '@quayside/http-core/host';
import { failure } from '../errors.ts';
import type { Peer } from '../peer/peer.ts';
import type { Entry, Link, Linkable } from './backplane.ts';
import { Dispatcher } from './dispatcher.ts';
import { History } from './history.ts';
import type { Hub, HubOptions, HubStats } from './hub.ts';
import { MemoryLink } from './memory-link.ts';
import { type SendOptions, checkTopic, toMessage } from './message.ts';
import { Receipts } from './receipts.ts';
import { Roster } from './roster.ts';
import { checkHubOptions, hubSettings } from './settings.ts';

const PEER_ID = /^[\da-f]{16}\.\d+$/;

const hubClosed = (): Error => failure('HUB_CLOSED', 'The hub is closed');

/**
 * Every call becomes an entry in a log, and takes effect only when the log hands it back. That gives
 * all processes one order, and makes a hub in memory the same as one on a backplane.
 */
export class RunningHub<State = unknown> implements Hub<State> {
  readonly roster: Roster;
  readonly history: History;
  readonly dispatcher: Dispatcher;
  readonly link: Link;
  readonly logger: Logger;
  /** Whether hubs of other processes may be ahead of this one. */
  readonly shared: boolean;
  readonly #id = randomBytes(8).toString('hex');
  readonly #receipts: Receipts;
  #closing: Promise<void> | undefined;
  #lastReported: unknown;

  constructor(options: HubOptions<State>) {
    const settings = hubSettings(options);
    const logger = (this.logger = settings.logger ?? stderrLogger);
    this.shared = options.backplane !== undefined;
    this.roster = new Roster(this.#id, settings);
    this.history = new History(settings);
    this.#receipts = new Receipts(this.#id, settings.receiptTimeout);
    this.dispatcher = new Dispatcher({
      roster: this.roster,
      history: this.history,
      logger,
      shared: this.shared,
      owns: (peer) => peer.startsWith(this.#id),
      settle: (ticket, found) => this.#receipts.settle(ticket, found),
      answer: (ticket, found) => {
        if (this.#receipts.settle(ticket, found) || this.closed) return;
        void this.#reported(this.#append({ kind: 'receipt', ticket, found }));
      },
    });
    this.link =
      (options.backplane as Linkable | undefined)?.link(this.dispatcher, { ...settings, logger }) ??
      new MemoryLink(this.dispatcher, this.#id);
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  get heartbeatInterval(): number {
    return this.roster.settings.heartbeatInterval;
  }

  set heartbeatInterval(heartbeatInterval: number) {
    this.roster.settings.heartbeatInterval = hubSettings({ heartbeatInterval }).heartbeatInterval;
    this.roster.resetClock();
  }

  get heartbeatMessage(): string | undefined {
    return this.roster.settings.heartbeatMessage;
  }

  set heartbeatMessage(heartbeatMessage: string | undefined) {
    checkHubOptions('A hub', { heartbeatMessage });
    this.roster.settings.heartbeatMessage = heartbeatMessage;
  }

  publish(topic: string, data: unknown, options?: SendOptions): Promise<string> {
    checkTopic(topic);
    return this.#announce({ kind: 'publish', topic, message: toMessage(data, options) });
  }

  sendAll(data: unknown, options?: SendOptions): Promise<string> {
    return this.#announce({ kind: 'all', message: toMessage(data, options) });
  }

  sendOne(peer: string, data: unknown, options?: SendOptions): Promise<boolean> {
    const message = toMessage(data, options);
    return this.#ask(peer, (ticket) => ({ kind: 'one', peer, ticket, message }));
  }

  stopOne(peer: string): Promise<boolean> {
    return this.#ask(peer, (ticket) => ({ kind: 'stop', peer, ticket }));
  }

  connectionIds(): string[] {
    return this.peers().map(({ id }) => id);
  }

  peers(topic?: string): Peer<State>[] {
    const { members, topics } = this.roster;
    const peers: Peer[] = [...(topic === undefined ? members.values() : (topics.get(topic) ?? []))];
    return peers.filter((peer) => !peer.closed) as Peer<State>[];
  }

  stats(): HubStats {
    const { roster, history } = this;
    const peers = this.peers();
    const ssePeers = peers.filter(({ transport }) => transport === 'sse').length;
    return {
      peers: peers.length,
      websocketPeers: peers.length - ssePeers,
      ssePeers,
      topics: roster.topics.size,
      ...roster.counts,
      history: history.head - history.floor,
      historySize: history.size,
    };
  }

  ready(): Promise<void> {
    return this.closed ? Promise.reject(hubClosed()) : this.link.catchUp();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.link.close().then(() => {
      this.#receipts.abandon();
      return this.roster.closeAll();
    }));
  }

  #announce(entry: Extract<Entry, { kind: 'publish' | 'all' }>): Promise<string> {
    const stored = this.#append(entry);
    const { id } = entry.message;
    return this.#reported(id ? stored.then(() => id) : stored);
  }

  #ask(peer: string, entry: (ticket: string) => Entry): Promise<boolean> {
    if (!PEER_ID.test(peer)) return Promise.resolve(false);
    const known = peer.startsWith(this.#id) ? this.roster.members.has(peer) : this.shared;
    if (!known) return Promise.resolve(false);
    return this.#reported(this.#receipts.ask((ticket) => this.#append(entry(ticket))));
  }

  #append(entry: Entry): Promise<string> {
    return this.closed ? Promise.reject(hubClosed()) : this.link.append(entry);
  }

  /** Logs a rejection, which also keeps it from ending a process whose caller did not wait for it. */
  #reported<Result>(call: Promise<Result>): Promise<Result> {
    call.catch(this.#report);
    return call;
  }

  // Calls that fail together share one error, and so one line.
  readonly #report = (err: unknown): void => {
    if (err !== this.#lastReported) this.logger.error({ err }, 'A call to the hub failed');
    this.#lastReported = err;
  };
}
