import type { WireEvent } from '../transcript.ts';
import { Violation } from '../violation.ts';
import {
  CODE,
  FLAG,
  MAX_31_BITS,
  RESERVED_BIT,
  SETTING,
  TYPE,
  carriesFields,
  contentOf,
  hasValidLength,
  nameIn,
  settingsOf,
  type Frame,
} from './frames.ts';
import { HpackDecoder } from './hpack-decoder.ts';

type Direction = 'sent' | 'received';

const KEPT_FIRST = 24;
const KEPT_LAST = 40;
const KEPT_FIELDS = 16;
const KEPT_CHARACTERS = 80;

export const FLAGS_OF: Readonly<Record<number, readonly (keyof typeof FLAG)[]>> = {
  [TYPE.DATA]: ['END_STREAM', 'PADDED'],
  [TYPE.HEADERS]: ['END_STREAM', 'END_HEADERS', 'PADDED', 'PRIORITY'],
  [TYPE.SETTINGS]: ['ACK'],
  [TYPE.PUSH_PROMISE]: ['END_HEADERS', 'PADDED'],
  [TYPE.PING]: ['ACK'],
  [TYPE.CONTINUATION]: ['END_HEADERS'],
};

/** What crossed an HTTP/2 connection, a line to each frame and field. It keeps both ends of a long record. */
export class FrameLog {
  readonly #events: WireEvent[] = [];
  readonly #decoders = { sent: new HpackDecoder(), received: new HpackDecoder() };
  readonly #fragments: Record<Direction, Buffer[]> = { sent: [], received: [] };
  #dropped = 0;

  frame(kind: Direction, frame: Frame): void {
    this.add(kind, describeFrame(frame));
    if (!carriesFields(frame)) return;
    this.#fragments[kind].push(contentOf(frame) ?? Buffer.alloc(0));
    if (!(frame.flags & FLAG.END_HEADERS)) return;
    const block = Buffer.concat(this.#fragments[kind].splice(0));
    for (const line of fieldLines(this.#decoders[kind], block)) this.add(kind, `  ${line}`);
  }

  add(kind: WireEvent['kind'], text: string): void {
    if (this.#events.push({ kind, text }) <= KEPT_FIRST + KEPT_LAST) return;
    this.#events.splice(KEPT_FIRST, 1);
    this.#dropped++;
  }

  events(): WireEvent[] {
    const gap: WireEvent[] =
      this.#dropped > 0 ? [{ kind: 'note', text: `${this.#dropped} lines left out` }] : [];
    return this.#events.toSpliced(KEPT_FIRST, 0, ...gap);
  }
}

/** Such as `RST_STREAM stream=1 CANCEL`. */
export function describeFrame(frame: Frame): string {
  const { type, flags, stream } = frame;
  const named = (FLAGS_OF[type] ?? []).filter((name) => flags & FLAG[name]);
  const unused = named.reduce((rest, name) => rest & ~FLAG[name], flags);
  return [
    type > TYPE.CONTINUATION ? `UNKNOWN(${nameIn(TYPE, type)})` : nameIn(TYPE, type),
    `stream=${withReservedBit(stream)}`,
    ...named,
    ...(unused ? [`unused-flags=0x${unused.toString(16)}`] : []),
    ...(hasValidLength(frame) ? payloadWords(frame) : [`length=${frame.payload.length}`, hex(frame.payload)]),
  ]
    .join(' ')
    .trimEnd();
}

function payloadWords(frame: Frame): string[] {
  const { type, flags, payload } = frame;
  switch (type) {
    case TYPE.SETTINGS:
      return settingsOf(frame)
        .slice(0, KEPT_FIELDS)
        .map(([id, value]) => `${nameIn(SETTING, id)}=${value}`);
    case TYPE.RST_STREAM:
      return [nameIn(CODE, payload.readUInt32BE())];
    case TYPE.WINDOW_UPDATE:
      return [`increment=${withReservedBit(payload.readUInt32BE())}`];
    case TYPE.PRIORITY:
      return [`depends-on=${payload.readUInt32BE() & MAX_31_BITS}`, `weight=${payload.readUInt8(4) + 1}`];
    case TYPE.PING:
      return [hex(payload)];
    case TYPE.GOAWAY:
      return [
        `last-stream=${payload.readUInt32BE()}`,
        nameIn(CODE, payload.readUInt32BE(4)),
        quoted(payload.subarray(8)),
      ];
    default:
      return [
        `length=${payload.length}`,
        ...(FLAGS_OF[type]?.includes('PADDED') && flags & FLAG.PADDED
          ? [`padding=${payload[0] ?? 'missing'}`]
          : []),
        type === TYPE.DATA ? quoted(contentOf(frame)) : '',
      ];
  }
}

function fieldLines(decoder: HpackDecoder, block: Buffer): string[] {
  try {
    const fields = decoder.decode(block);
    const lines = fields
      .slice(0, KEPT_FIELDS)
      .map(
        ([name, value]) =>
          `${clipped(name)}: ${/^\s|\s$/.test(value) ? `"${clipped(value)}"` : clipped(value)}`,
      );
    return fields.length > KEPT_FIELDS ? [...lines, `and ${fields.length - KEPT_FIELDS} more fields`] : lines;
  } catch (error) {
    if (error instanceof Violation) return [`a field block with ${error.found}`];
    throw error;
  }
}

function withReservedBit(value: number): string {
  return value < RESERVED_BIT ? `${value}` : `${value - RESERVED_BIT} reserved-bit`;
}

function clipped(text: string): string {
  return text.length > KEPT_CHARACTERS ? `${text.slice(0, KEPT_CHARACTERS)}...` : text;
}

function quoted(content: Buffer | undefined): string {
  return content?.length ? `"${clipped(content.toString('latin1', 0, KEPT_CHARACTERS + 1))}"` : '';
}

function hex(payload: Buffer): string {
  return clipped(payload.toString('hex', 0, KEPT_CHARACTERS));
}
