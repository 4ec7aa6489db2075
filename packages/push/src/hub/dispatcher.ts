import type { Logger } from '@quayside/http-core';
import { logSafely } from '@quayside/http-core/host';
import { sizeOf } from '../peer/message.ts';
import { PreparedMessage } from '../peer/prepared-message.ts';
import type { HubPeer, PeerRegistry } from '../peer/registry.ts';
import type { Dispatcher, Entry } from './backplane.ts';

export interface EntryDispatcherParts {
  registry(): PeerRegistry;
  readonly logger: Logger;
  /** Whether this is the id of a peer that this hub has or had. */
  owns(peer: string): boolean;
  /** Sends the receipt for a call to one of this hub's peers. */
  answer(ticket: string, found: boolean): void;
  /** Takes a receipt, from any hub, for a call that this hub may have made. */
  settle(ticket: string, found: boolean): void;
  /** A hub says that its members of a topic have changed. */
  onPresence(topic: string): void;
}

/** Carries out the entries of the log, in order, on the peers of this process. */
export class EntryDispatcher implements Dispatcher {
  readonly #parts: EntryDispatcherParts;
  #warnedAt = -Infinity;

  constructor(parts: EntryDispatcherParts) {
    this.#parts = parts;
  }

  dispatch(entry: Entry, storedAt?: number): void {
    switch (entry.kind) {
      case 'publish':
        return this.#broadcast(new PreparedMessage(entry.message, entry.topic, entry.except, storedAt));
      case 'all':
        return this.#broadcast(new PreparedMessage(entry.message, undefined, entry.except, storedAt));
      case 'receipt':
        return this.#parts.settle(entry.ticket, entry.found);
      case 'presence':
        return this.#parts.owns(entry.hub) ? undefined : this.#parts.onPresence(entry.topic);
      default:
        return this.#callOnePeer(entry);
    }
  }

  reportLoss(topic: string | undefined, until: number): void {
    // One failure can cost many topics their logs, and is worth one line.
    if (until >= this.#warnedAt) {
      this.#warnedAt = performance.now();
      const message = 'The backplane has lost events, and peers are told of the gap';
      logSafely(this.#parts.logger, 'warn', { topic }, message);
    }
    for (const peer of this.#audience(topic)) peer.onLoss(topic, until);
  }

  #audience(topic: string | undefined): Iterable<HubPeer> {
    const registry = this.#parts.registry();
    return topic === undefined ? registry.peers.values() : (registry.topics.get(topic) ?? []);
  }

  #broadcast(prepared: PreparedMessage): void {
    this.#parts.registry().counts.events++;
    for (const peer of this.#audience(prepared.topic)) peer.onEvent(prepared);
  }

  #callOnePeer(entry: Extract<Entry, { peer: string }>): void {
    if (!this.#parts.owns(entry.peer)) return;
    const peer = this.#parts.registry().peers.get(entry.peer);
    const found = peer !== undefined && !peer.closed;
    if (found && entry.kind === 'stop') peer.afterReplay(() => peer.close(), 0);
    if (found && entry.kind === 'one') {
      peer.afterReplay(() => peer.enqueue(new PreparedMessage(entry.message)), sizeOf(entry.message));
    }
    this.#parts.answer(entry.ticket, found);
  }
}
