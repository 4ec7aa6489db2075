import type { Logger } from '@quayside/http-core';
import type { Cursor, CursorPeer, ResumeOptions } from '../peer/cursor.ts';
import type { Message } from '../peer/message.ts';
import type { HistoryLimits } from './history.ts';
import type { Backplane } from './hub.ts';

/** The ids of the peers that are left out of an event. */
export type Except = readonly string[] | undefined;

/** One hub call, as other processes learn of it. `ticket` pairs a call to one peer with its receipt. */
export type Entry =
  | { readonly kind: 'publish'; readonly topic: string; readonly message: Message; readonly except?: Except }
  | { readonly kind: 'all'; readonly message: Message; readonly except?: Except }
  | { readonly kind: 'one'; readonly peer: string; readonly ticket: string; readonly message: Message }
  | { readonly kind: 'stop'; readonly peer: string; readonly ticket: string }
  | { readonly kind: 'receipt'; readonly ticket: string; readonly found: boolean }
  /** Who is present on the topic has changed, in the process of this hub. */
  | { readonly kind: 'presence'; readonly topic: string; readonly hub: string };

/** What carries out entries on the peers of this process. A topic of `undefined` stands for all peers. */
export interface Dispatcher {
  /**
   * An event's message has the id that its clients are to get, unless their cursors make another. A log that can
   * lose entries says when it stored this one, by `performance.now()`.
   */
  dispatch(entry: Entry, storedAt?: number): void;
  /** The log has skipped entries, of which none was stored after the time `until`, by `performance.now()`. */
  reportLoss(topic: string | undefined, until: number): void;
}

/** Where a hub's calls are stored and ordered, and from where they come back to it. */
export interface HubLog {
  /** The entries that this process holds for replay, and their bytes. */
  readonly held: { readonly history: number; readonly historySize: number };
  /** Gives the entry's id once it is stored. */
  append(entry: Entry): Promise<string>;
  /** Resolves once all that is stored now has been dispatched, and rejects if that cannot be done in time. */
  catchUp(): Promise<void>;
  /** Stores and dispatches the appended entries if it can. It never rejects. */
  flush(): Promise<void>;
  close(): void;
  openCursor(peer: CursorPeer, options: ResumeOptions): Cursor;
  /** A topic has its first subscriber in this process. */
  follow?(topic: string): void;
  /** Its last one has left. */
  unfollow?(topic: string): void;
}

/** A write of this hub's members of one topic. */
export interface PresenceUpdate {
  /** The milliseconds after which they are taken to be gone, unless there is another write. */
  readonly lease: number;
  /** The version that the changes apply to. With 0 they are all the members, and replace what is there. */
  readonly after: number;
  readonly version: number;
  /** Each peer's id with its info as JSON, or with none if it has left. */
  readonly changes: readonly (readonly [string, string | undefined])[];
}

/** Where the hubs of all processes keep who is present. */
export interface PresenceStore {
  /** False, with nothing written, if the store does not have the version `after`. */
  write(topic: string, update: PresenceUpdate): Promise<boolean>;
  /** The members in other hubs: the info of each, as JSON, by its id. */
  others(topic: string): Promise<Map<string, string>>;
  close(): void;
}

export interface HubLink {
  readonly log: HubLog;
  readonly presence: PresenceStore;
}

export interface LinkSettings extends HistoryLimits {
  readonly hubId: string;
  readonly logger: Logger;
}

/** The side of a `Backplane` that is not public. */
export interface InternalBackplane extends Backplane {
  link(dispatcher: Dispatcher, settings: LinkSettings): HubLink;
}
