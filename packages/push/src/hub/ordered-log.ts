import type { Cursor, CursorPeer, ResumeOptions } from '../peer/cursor.ts';
import type { Dispatcher, Entry, HubLog } from './backplane.ts';
import { HistoryCursor, type HistorySource } from './history-cursor.ts';
import { History, type HistoryLimits } from './history.ts';

/** The hub's side of a link. It is told of every entry once, in the order of the log. */
export interface LogConsumer {
  /**
   * `entry` is undefined for a kind that hubs ignore. `live` is false if it was stored before the hub was made.
   * A log that can lose entries says when it stored this one, by `performance.now()`.
   */
  onEntry(id: string, entry: Entry | undefined, live: boolean, storedAt?: number): void;
  /**
   * The log goes on after `id`, and the entries before it are unknown. If peers may have missed some,
   * `lostUntil` is the latest time at which those can have been stored, by `performance.now()`.
   */
  onRestart(id: string, lostUntil?: number): void;
}

/** One hub's connection to a log that orders all the calls of all hubs. */
export interface LogLink extends Pick<HubLog, 'append' | 'catchUp' | 'flush' | 'close'> {
  /** Whether other processes follow the same log. */
  readonly shared: boolean;
  /** Whether the consumer has been given the entries that are older than the hub. */
  readonly loaded: boolean;
}

/** A log with one order for all calls. Each process keeps the latest stretch of it, and replays from that. */
export class OrderedLog implements HubLog, LogConsumer, HistorySource {
  readonly history: History;
  start = 0;
  readonly #dispatcher: Dispatcher;
  readonly #link: LogLink;

  constructor(dispatcher: Dispatcher, limits: HistoryLimits, connect: (consumer: LogConsumer) => LogLink) {
    this.history = new History(limits);
    this.#dispatcher = dispatcher;
    this.#link = connect(this);
  }

  get shared(): boolean {
    return this.#link.shared;
  }

  get loaded(): boolean {
    return this.#link.loaded;
  }

  get held(): HubLog['held'] {
    return { history: this.history.head - this.history.floor, historySize: this.history.size };
  }

  append(entry: Entry): Promise<string> {
    return this.#link.append(entry);
  }

  catchUp(): Promise<void> {
    return this.#link.catchUp();
  }

  flush(): Promise<void> {
    return this.#link.flush();
  }

  close(): void {
    this.#link.close();
  }

  openCursor(peer: CursorPeer, options: ResumeOptions): Cursor {
    return new HistoryCursor(peer, options, this);
  }

  onEntry(id: string, entry: Entry | undefined, live: boolean, storedAt?: number): void {
    if (entry?.kind === 'publish' || entry?.kind === 'all') {
      const { data, event, id: ownId } = entry.message;
      const message = { data, event, id: ownId || id };
      const topic = entry.kind === 'publish' ? entry.topic : undefined;
      this.history.add(id, { topic, message, except: entry.except });
      if (live) this.#dispatcher.dispatch({ ...entry, message }, storedAt);
    } else {
      if (this.shared) this.history.add(id);
      if (entry !== undefined) this.#dispatcher.dispatch(entry);
    }
    if (!live) this.start = this.history.head;
  }

  onRestart(id: string, lostUntil?: number): void {
    this.history.restart(id);
    if (lostUntil === undefined) this.start = this.history.head;
    else this.#dispatcher.reportLoss(undefined, lostUntil);
  }
}
