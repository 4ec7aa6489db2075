import type { Logger } from '@quayside/http-core';
import type { HistoryLimits } from './history.ts';
import type { Backplane } from './hub.ts';
import type { Message } from './message.ts';

/** One hub call, as every process learns of it. `ticket` pairs a call to one peer with its receipt. */
export type Entry =
  | { readonly kind: 'publish'; readonly topic: string; readonly message: Message }
  | { readonly kind: 'all'; readonly message: Message }
  | { readonly kind: 'one'; readonly peer: string; readonly ticket: string; readonly message: Message }
  | { readonly kind: 'stop'; readonly peer: string; readonly ticket: string }
  | { readonly kind: 'receipt'; readonly ticket: string; readonly found: boolean };

/** The hub's side of a link. It is told of every entry once, in the order of the log. */
export interface Follower {
  /** `entry` is absent where it means nothing to a hub. It is not `live` if it is older than the hub. */
  take(id: string, entry: Entry | undefined, live: boolean): void;
  /** The log goes on after `id`, but what led up to that is unknown. `lost` if peers may have missed some. */
  restart(id: string, lost: boolean): void;
}

/** One hub's connection to the log that orders the calls of all hubs. */
export interface Link {
  /** Whether the follower has been given the entries that are older than the hub. */
  readonly loaded: boolean;
  /** Gives the entry's id once it is stored. Entries are stored in the order of the calls. */
  append(entry: Entry): Promise<string>;
  /** Resolves once the follower has all that is stored now, and rejects if that cannot be done in time. */
  catchUp(): Promise<void>;
  /** Stores and hands over what has been appended, where it can, and then lets go. */
  close(): Promise<void>;
}

/** What a `Backplane` is within this package. */
export interface Linkable extends Backplane {
  link(follower: Follower, settings: HistoryLimits & { readonly logger: Logger }): Link;
}
