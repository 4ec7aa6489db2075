import { failure } from '../errors.ts';
import type { Entry, Except } from '../hub/backplane.ts';
import { type Message, toMessage } from '../peer/message.ts';

// What is written here is read for good, and docs/redis.md describes it. A field or a kind may be added
// within a version, since readers pass over those that they do not know. Any other change needs a new one.
export const VERSION = '1';

/** The names and values of an entry, in turn. */
export type EntryFields = (string | Buffer)[];

/** The fields that follow `v`, `prev` and `total`, which are set as the entry is stored. */
export function encodeEntry(entry: Entry): EntryFields {
  const fields: EntryFields = ['kind', entry.kind];
  if ('topic' in entry) fields.push('topic', entry.topic);
  if ('peer' in entry) fields.push('peer', entry.peer);
  if ('ticket' in entry) fields.push('ticket', entry.ticket);
  if ('found' in entry) fields.push('found', entry.found ? '1' : '0');
  if ('hub' in entry) fields.push('hub', entry.hub);
  if ('except' in entry && entry.except !== undefined) fields.push('except', JSON.stringify(entry.except));
  if (!('message' in entry)) return fields;
  const { data, event, id } = entry.message;
  if (event !== undefined) fields.push('event', event);
  if (id !== undefined) fields.push('id', id);
  if (typeof data === 'string') fields.push('text', data);
  else fields.push('bytes', Buffer.from(data.buffer, data.byteOffset, data.length));
  return fields;
}

export interface Decoded {
  /** The id of the entry that was last when this one was stored, or `''` if there was none. */
  readonly previous: string;
  /** In a `start` that marks a loss: the latest id that was lost, and the id of the entry before this one. */
  readonly loss?: { readonly id: string; readonly after: string };
  /** Absent for a kind that asks nothing of a hub. */
  readonly entry: Entry | undefined;
}

/** Throws for an entry of another version, or one that lacks what its kind needs. */
export function decodeEntry(list: readonly Buffer[]): Decoded {
  const fields = new Map<string, Buffer | undefined>();
  for (let index = 0; index < list.length; index += 2) fields.set(String(list[index]), list[index + 1]);
  const optional = (name: string): string | undefined => fields.get(name)?.toString();
  const required = (name: string): string => optional(name) ?? unreadable(`it has no field "${name}"`);
  const message = (): Message => {
    const data = fields.get('bytes') ?? required('text');
    try {
      return toMessage(data, { event: optional('event'), id: optional('id') });
    } catch {
      return unreadable('its event name or id is not valid');
    }
  };
  const except = (): Except => {
    const json = optional('except');
    try {
      return json === undefined ? undefined : (JSON.parse(json) as unknown[]).map(String);
    } catch {
      return unreadable('its field "except" is not a list');
    }
  };

  if (required('v') !== VERSION) {
    unreadable(`it has version ${JSON.stringify(required('v'))}, and this release reads version ${VERSION}`);
  }
  const previous = required('prev');
  const kind = required('kind');
  switch (kind) {
    case 'publish':
      return { previous, entry: { kind, topic: required('topic'), message: message(), except: except() } };
    case 'all':
      return { previous, entry: { kind, message: message(), except: except() } };
    case 'one':
      return {
        previous,
        entry: { kind, peer: required('peer'), ticket: required('ticket'), message: message() },
      };
    case 'stop':
      return { previous, entry: { kind, peer: required('peer'), ticket: required('ticket') } };
    case 'receipt':
      return { previous, entry: { kind, ticket: required('ticket'), found: required('found') === '1' } };
    case 'presence':
      return { previous, entry: { kind, topic: required('topic'), hub: required('hub') } };
    case 'start':
      if (!fields.has('lost')) return { previous, entry: undefined };
      return { previous, entry: undefined, loss: { id: required('lost'), after: required('after') } };
    default:
      return { previous, entry: undefined };
  }
}

function unreadable(why: string): never {
  throw failure('UNREADABLE_ENTRY', `An entry of the Redis stream cannot be read: ${why}`);
}
