import type { Logger } from '@quayside/http-core';
import { Parcel } from '../peer/parcel.ts';
import type { Entry, Follower } from './backplane.ts';
import type { History } from './history.ts';
import { type Message, sizeOf } from './message.ts';
import type { Roster } from './roster.ts';

export interface DispatcherParts {
  readonly roster: Roster;
  readonly history: History;
  readonly logger: Logger;
  /** Whether other processes follow the same log. */
  readonly shared: boolean;
  /** Whether this is the id of a peer that this hub has or had. */
  owns(peer: string): boolean;
  /** This hub has looked for the peer of a ticket. */
  answer(ticket: string, found: boolean): void;
  /** Some hub has. */
  settle(ticket: string, found: boolean): void;
}

/** Carries out the entries of the log, in order, on the peers of this process. */
export class Dispatcher implements Follower {
  /** The place in the history of the last entry that is older than the hub. */
  start = 0;
  readonly #parts: DispatcherParts;

  constructor(parts: DispatcherParts) {
    this.#parts = parts;
  }

  take(id: string, entry: Entry | undefined, live: boolean): void {
    const { history, shared } = this.#parts;
    if (entry?.kind === 'publish' || entry?.kind === 'all') {
      const { data, event, id: ownId } = entry.message;
      const message = { data, event, id: ownId || id };
      const topic = entry.kind === 'publish' ? entry.topic : undefined;
      history.add(id, { topic, message });
      if (live) this.#broadcast(topic, message);
    } else {
      if (shared) history.add(id);
      if (entry?.kind === 'receipt') this.#parts.settle(entry.ticket, entry.found);
      else if (entry !== undefined) this.#address(entry);
    }
    if (!live) this.start = history.head;
  }

  restart(id: string, lost: boolean): void {
    const { history, roster, logger } = this.#parts;
    history.restart(id);
    if (!lost) {
      this.start = history.head;
      return;
    }
    logger.warn({ position: id }, 'The backplane has lost events, and peers are told of the gap');
    for (const member of roster.members.values()) member.missed();
  }

  #broadcast(topic: string | undefined, message: Message): void {
    const { roster } = this.#parts;
    roster.counts.events++;
    const parcel = new Parcel(message);
    if (topic === undefined) for (const member of roster.members.values()) member.deliver(parcel);
    else for (const member of roster.topics.get(topic) ?? []) member.deliver(parcel);
  }

  #address(entry: Extract<Entry, { peer: string }>): void {
    if (!this.#parts.owns(entry.peer)) return;
    const member = this.#parts.roster.members.get(entry.peer);
    const found = member !== undefined && !member.closed;
    if (found && entry.kind === 'stop') member.inOrder(() => member.close(), 0);
    if (found && entry.kind === 'one') {
      member.inOrder(() => member.post(new Parcel(entry.message)), sizeOf(entry.message));
    }
    this.#parts.answer(entry.ticket, found);
  }
}
