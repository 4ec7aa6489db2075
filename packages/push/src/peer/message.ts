import { isAnyArrayBuffer } from 'node:util/types';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { misuse } from '../errors.ts';

/** What a client sees beside the data. A WebSocket peer that does not resume gets the data alone. */
export interface SendOptions {
  /** The name of the event. Without one, `EventSource` gives it to `onmessage`. */
  readonly event?: string | undefined;
  /** An id of your own, which a client sends back as `Last-Event-ID`. No two events may share one. */
  readonly id?: string | undefined;
}

export interface PublishOptions extends SendOptions {
  /** The id of a peer that is not sent the event, or a list of such ids. */
  readonly except?: string | readonly string[] | undefined;
}

/** One event of an iterable. A string or bytes alone is an event with no name and no id. */
export type ServerEvent = string | Uint8Array | (SendOptions & { readonly data: unknown });

/** Something to send, checked, and safe from later changes to what it was made of. */
export interface Message {
  readonly data: string | Uint8Array;
  readonly event: string | undefined;
  readonly id: string | undefined;
}

export const POSITION_EVENT = 'quayside-position';

const text = is.rule('a string', (value) => typeof value === 'string');
const RULES: Rules<SendOptions> = { event: text, id: text };
const PUBLISH_RULES: Rules<PublishOptions> = { ...RULES, except: is.either(text, is.listOf(text)) };

export function toMessage(value: unknown, options?: SendOptions, rules = RULES): Message {
  const message = toBorrowedMessage(value, options, rules);
  return typeof message.data === 'string' ? message : { ...message, data: new Uint8Array(message.data) };
}

/** The same without a copy of the bytes, for a caller that encodes it at once. */
export function toBorrowedMessage(value: unknown, options?: SendOptions, rules = RULES): Message {
  if (options === undefined) return { data: toData(value), event: undefined, id: undefined };
  checkOptions('Sending', options, rules);
  const { event, id } = options;
  if (event !== undefined && /[\r\n]/.test(event)) {
    throw misuse('INVALID_EVENT', 'The name of an event cannot hold a line break');
  }
  if (event === POSITION_EVENT) throw misuse('INVALID_EVENT', `The event name ${event} is the hub's own`);
  // A client ignores an id with NUL in it, and cannot send the other controls back in a field.
  if (id !== undefined && /[\x00-\x1f\x7f]/.test(id)) {
    throw misuse('INVALID_EVENT', 'The id of an event cannot hold a line break or another control character');
  }
  return { data: toData(value), event: event || undefined, id };
}

export function toPublished(
  value: unknown,
  options?: PublishOptions,
): { readonly message: Message; readonly except: readonly string[] | undefined } {
  const message = toMessage(value, options, PUBLISH_RULES);
  return { message, except: options?.except?.length ? [options.except].flat() : undefined };
}

export function eventToMessage(item: ServerEvent): Message {
  if (typeof item === 'string' || item instanceof Uint8Array) return toMessage(item);
  if (typeof item === 'object' && item !== null && 'data' in item) {
    return toMessage(item.data, { event: item.event, id: item.id });
  }
  throw misuse('INVALID_EVENT', 'An event is a string, bytes or { data, event, id }; put a value in "data"');
}

export function checkTopic(topic: string): void {
  if (typeof topic !== 'string' || topic === '') {
    throw misuse('INVALID_TOPIC', 'A topic is a string that is not empty');
  }
}

/** The JSON of the info that a subscription's options give, if they give any. */
export function toPresenceInfo(
  options: { readonly presence?: unknown },
  maxSize: number,
): string | undefined {
  checkOptions('peer.subscribe()', options, { presence: is.rule('a value', () => true) });
  if (options.presence === undefined) return undefined;
  const json = toJson(options.presence);
  const size = Buffer.byteLength(json);
  if (size <= maxSize) return json;
  throw misuse(
    'INVALID_PRESENCE',
    `The presence info is ${size} bytes of JSON, and maxPresenceSize is ${maxSize}`,
  );
}

/** About how many bytes a message holds. */
export function sizeOf({ data, event, id }: Message): number {
  return Buffer.byteLength(data) + (event?.length ?? 0) + (id?.length ?? 0);
}

function toData(value: unknown): string | Uint8Array {
  if (typeof value === 'string') return value;
  if (value instanceof Uint8Array) return value;
  if (isAnyArrayBuffer(value)) return new Uint8Array(value);
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return toJson(value);
}

function toJson(value: unknown): string {
  let json: string | undefined;
  try {
    json = JSON.stringify(value);
  } catch (cause) {
    throw misuse('INVALID_DATA', `This value cannot be sent as JSON: ${String(cause)}`, { cause });
  }
  if (json === undefined)
    throw misuse('INVALID_DATA', `JSON has no form for a value of type ${typeof value}`);
  // JSON would give these as `{}`, or as their inner workings, and drop what they hold.
  const type = typeof value === 'object' && value !== null ? opaqueType(value, json) : undefined;
  if (type !== undefined) {
    throw misuse('INVALID_DATA', `JSON has no form for a ${type}. Send its bytes, its text or a plain value`);
  }
  return json;
}

function opaqueType(value: object, json: string): string | undefined {
  if ('toJSON' in value) return undefined;
  if (Symbol.asyncIterator in value) return 'stream';
  const type = Object.prototype.toString.call(value).slice('[object '.length, -1);
  return value instanceof Blob || (json === '{}' && type !== 'Object') ? type : undefined;
}
