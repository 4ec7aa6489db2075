import type { RedisClient } from './client.ts';
import type { EntryFields } from './entry-format.ts';
import { APPEND } from './stream-script.ts';

export const BEGINNING = '0-0';

const ENTRIES_PER_READ = 2000;
const LONGEST_READ = 1000;
/** For how long the stream keeps what a hub has yet to read, once that hub has gone silent. */
const HOLD_TIME = 10_000;

export interface StreamSettings {
  readonly key: string;
  readonly hubId: string;
  readonly maxBacklogSize: number;
  readonly maxEntries: number;
  readonly maxSize: number;
}

export interface Appended {
  readonly ids: string[];
  /** The id of the last entry in the stream. */
  readonly tail: string;
  /** The time by the clock of Redis, which is also that of its ids. */
  readonly now: number;
}

export interface StoredEntry {
  readonly id: string;
  readonly fields: Buffer[];
}

/** One hub's commands on the stream. Its reader and its writer share what they have seen. */
export class RedisStream {
  /** The id of the last entry that the hub has read. The reader sets it. */
  place = BEGINNING;
  readonly #key: string;
  readonly #settings: string[];
  #seen = BEGINNING;
  #heldAt = -Infinity;

  constructor({ key, hubId, maxEntries, maxSize, maxBacklogSize }: StreamSettings) {
    this.#key = key;
    const limits = [maxEntries, maxSize, maxBacklogSize].map((limit) =>
      Math.min(limit, Number.MAX_SAFE_INTEGER),
    );
    this.#settings = [...limits, hubId, HOLD_TIME].map(String);
  }

  /** Whether the hub's hold on the stream should be made again before it runs out. */
  get holdIsOld(): boolean {
    return performance.now() - this.#heldAt > HOLD_TIME / 4;
  }

  /** Stores these in one step. With none, it only finds the tail. With `hold`, the hub's hold moves up to its place. */
  async append(
    client: RedisClient,
    entries: readonly EntryFields[],
    hold = this.holdIsOld,
  ): Promise<Appended> {
    if (hold) this.#heldAt = performance.now();
    const seen = this.#seen;
    const command: EntryFields = [
      'EVAL',
      APPEND,
      '1',
      this.#key,
      ...this.#settings,
      hold ? this.place : '',
      seen,
    ];
    for (const fields of entries) command.push(String(fields.length), ...fields);
    const [ids, tail, now] = (await client.send(command)) as [Buffer[], Buffer, number];
    // The tail replaces an id that it was checked against, even a later one, but not one that was read meanwhile.
    if (this.#seen === seen || isBefore(this.#seen, String(tail))) this.#seen = String(tail);
    return { ids: ids.map(String), tail: String(tail), now };
  }

  /** The entries that follow an id. It waits a while for one, and then gives none. */
  async readAfter(client: RedisClient, id: string): Promise<StoredEntry[]> {
    const options = ['COUNT', String(ENTRIES_PER_READ), 'BLOCK', String(LONGEST_READ)];
    const reply = await client.send(['XREAD', ...options, 'STREAMS', this.#key, id], LONGEST_READ);
    const entries = (reply as [[key: Buffer, entries: [Buffer, Buffer[]][]]] | null)?.[0][1] ?? [];
    const read = entries.map(([entryId, fields]) => ({ id: String(entryId), fields }));
    const last = read.at(-1)?.id ?? BEGINNING;
    if (isBefore(this.#seen, last)) this.#seen = last;
    return read;
  }
}

/** The time at which an entry was stored. */
export function timeOf(id: string): number {
  return Number.parseInt(id, 10);
}

export function isBefore(id: string, other: string): boolean {
  const difference = timeOf(id) - timeOf(other);
  return difference === 0 ? Number(id.split('-')[1]) < Number(other.split('-')[1]) : difference < 0;
}
