import { failure } from '../../errors.ts';
import type { Entry } from '../../hub/backplane.ts';
import { type Message, toMessage } from '../../peer/message.ts';

// Format 2. What is written here is read for good, and docs/redis.md describes it. A member or a kind may be
// added, since readers pass over those that they do not know. Any other change needs keys of its own.

/** One element of a log. */
export interface LogRecord {
  /** Its time by the clock of Redis, in microseconds. It is unique in its log, and grows along it. */
  readonly stamp: number;
  /** The stamp of the record before. */
  readonly previous: number;
  /** Every loss from the log up to this stamp has been marked. */
  readonly marked: number;
  /** A line of JSON, and then the data. */
  readonly body: Buffer;
}

/** A `loss` says that the log has lost records, up to the stamp `until`. */
export type RecordEntry =
  | Exclude<Entry, { kind: 'presence' }>
  | { readonly kind: 'loss'; readonly until: number };

const HEADER = /^2 (\d+) (\d+) (\d+) \d+ (\d+)$/;
const NEWLINE = 10;

/** The body of an entry's record. Redis puts the header before it. The topic is in the key. */
export function encodeBody(entry: Exclude<Entry, { kind: 'presence' }>): string | Buffer {
  if (!('message' in entry)) return `${JSON.stringify(entry)}\n`;
  const { data, event, id } = entry.message;
  const bytes = typeof data === 'string' ? undefined : true;
  const { kind } = entry;
  const address = kind === 'one' ? { peer: entry.peer, ticket: entry.ticket } : { except: entry.except };
  const head = `${JSON.stringify({ kind, ...address, event, id, bytes })}\n`;
  return typeof data === 'string' ? head + data : Buffer.concat([Buffer.from(head), data]);
}

/** The records in a notification or an element, up to the first that is malformed. */
export function splitRecords(bytes: Buffer): LogRecord[] {
  const records: LogRecord[] = [];
  for (let at = 0; at < bytes.length;) {
    const start = bytes.indexOf(NEWLINE, at) + 1;
    const match = HEADER.exec(bytes.toString('latin1', at, start - 1));
    if (match === null) break;
    at = start + Number(match[4]);
    const body = bytes.subarray(start, at);
    records.push({ stamp: Number(match[1]), previous: Number(match[2]), marked: Number(match[3]), body });
  }
  return records;
}

/** Gives `undefined` for a kind that asks nothing of a hub. Throws for a body that lacks what its kind needs. */
export function decodeRecord(
  { body, marked }: LogRecord,
  topic: string | undefined,
): RecordEntry | undefined {
  try {
    const end = body.indexOf(NEWLINE);
    const head = JSON.parse(body.toString('utf8', 0, end)) as Record<string, unknown>;
    const { kind, event, id } = head as Partial<Record<string, string>>;
    const message = (): Message =>
      toMessage(
        head['bytes'] ? body.subarray(end + 1) : body.toString('utf8', end + 1),
        event === undefined && id === undefined ? undefined : { event, id },
      );
    const text = (name: string): string => {
      const value = head[name];
      if (typeof value !== 'string') throw new Error(`it has no member "${name}"`);
      return value;
    };
    switch (kind) {
      case 'publish':
      case 'all': {
        const except = (head['except'] as unknown[] | undefined)?.map(String);
        return topic === undefined
          ? { kind: 'all', message: message(), except }
          : { kind: 'publish', topic, message: message(), except };
      }
      case 'one':
        return { kind, peer: text('peer'), ticket: text('ticket'), message: message() };
      case 'stop':
        return { kind, peer: text('peer'), ticket: text('ticket') };
      case 'receipt':
        return { kind, ticket: text('ticket'), found: head['found'] === true };
      case 'loss':
        return { kind, until: marked };
      default:
        return undefined;
    }
  } catch (cause) {
    throw failure('UNREADABLE_ENTRY', `A record in Redis cannot be read: ${(cause as Error).message}`, {
      cause,
    });
  }
}
