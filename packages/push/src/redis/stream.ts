import type { RedisConnection } from './connection.ts';
import { type EntryFields, VERSION } from './entry-format.ts';

/**
 * Appends entries, each chained to the one before, and trims the stream. The chain is how a reader knows
 * that it has missed nothing, whether to trimming, a restart or a failover: ids alone would not tell it.
 * An empty stream is given a first entry, so that there is always a position to resume from.
 *
 * Redis may come back with older data. A reader that never saw what was lost would find the chain whole,
 * so whoever did see it breaks the chain for all, with a new first entry.
 *
 * ARGV is the most entries, the most bytes, the latest id that the caller has seen, and for each entry a
 * count of arguments and then those.
 */
const APPEND = `
local key, maxEntries, maxSize, seen = KEYS[1], tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3]
local function field(entry, name)
  for i = 1, #entry[2], 2 do
    if entry[2][i] == name then return entry[2][i + 1] end
  end
end
local function totalAt(entry)
  return tonumber(field(entry, 'total') or 0) or 0
end
local function lostUntold(id)
  local before = redis.call('XREVRANGE', key, id, '-', 'COUNT', 1)[1]
  if not before or before[1] == id then return false end
  local after = redis.call('XRANGE', key, id, '+', 'COUNT', 1)[1]
  return not after or field(after, 'prev') ~= ''
end
local prev, total, ids = '', 0, {}
local function add(...)
  prev = redis.call('XADD', key, '*', 'v', '${VERSION}', 'prev', prev, 'total', string.format('%.0f', total), ...)
end

local last = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
if last then total = totalAt(last) end
if last and (last[1] == seen or not lostUntold(seen)) then prev = last[1] else add('kind', 'start') end
local at = 4
while at <= #ARGV do
  local final = at + tonumber(ARGV[at])
  for i = at + 2, final, 2 do total = total + #ARGV[i] end
  add(unpack(ARGV, at + 1, final))
  ids[#ids + 1] = prev
  at = final + 1
end

if #ids > 0 then
  redis.call('XTRIM', key, 'MAXLEN', string.format('%.0f', maxEntries))
  local length = redis.call('XLEN', key)
  while total > maxSize and length > #ids do
    if total - totalAt(redis.call('XRANGE', key, '-', '+', 'COUNT', 1)[1]) <= maxSize then break end
    length = length - redis.call('XTRIM', key, 'MAXLEN', length - 1)
  end
end
local time = redis.call('TIME')
return { ids, prev, time[1] * 1000 + math.floor(time[2] / 1000) }
`;

export const BEGINNING = '0-0';

const ENTRIES_PER_READ = 2000;
const LONGEST_READ = 1000;

export interface StreamLimits {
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

/** The commands on the stream, over one connection. */
export class RedisStream {
  readonly connection: RedisConnection;
  readonly #key: string;
  readonly #limits: string[];
  #seen = BEGINNING;

  constructor(connection: RedisConnection, key: string, { maxEntries, maxSize }: StreamLimits) {
    this.connection = connection;
    this.#key = key;
    this.#limits = [maxEntries, maxSize].map((limit) => String(Math.min(limit, Number.MAX_SAFE_INTEGER)));
  }

  /** Stores these in one step. With none, it only finds the tail. */
  async append(entries: readonly EntryFields[]): Promise<Appended> {
    const command: EntryFields = ['EVAL', APPEND, '1', this.#key, ...this.#limits, this.#seen];
    for (const fields of entries) command.push(String(fields.length), ...fields);
    const [ids, tail, now] = (await this.connection.send(command)) as [Buffer[], Buffer, number];
    this.#seen = String(tail);
    return { ids: ids.map(String), tail: this.#seen, now };
  }

  /** The entries that follow an id. It waits a while for one, and then gives none. */
  async readAfter(id: string): Promise<StoredEntry[]> {
    const options = ['COUNT', String(ENTRIES_PER_READ), 'BLOCK', String(LONGEST_READ)];
    const reply = await this.connection.send(['XREAD', ...options, 'STREAMS', this.#key, id], LONGEST_READ);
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
