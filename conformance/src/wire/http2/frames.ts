// The frames of RFC 9113 §6. Nothing here validates what it writes: many checks send what the RFC forbids.

export const TYPE = {
  DATA: 0,
  HEADERS: 1,
  PRIORITY: 2,
  RST_STREAM: 3,
  SETTINGS: 4,
  PUSH_PROMISE: 5,
  PING: 6,
  GOAWAY: 7,
  WINDOW_UPDATE: 8,
  CONTINUATION: 9,
} as const;

export const FLAG = { END_STREAM: 0x1, ACK: 0x1, END_HEADERS: 0x4, PADDED: 0x8, PRIORITY: 0x20 } as const;

export const CODE = {
  NO_ERROR: 0,
  PROTOCOL_ERROR: 1,
  INTERNAL_ERROR: 2,
  FLOW_CONTROL_ERROR: 3,
  SETTINGS_TIMEOUT: 4,
  STREAM_CLOSED: 5,
  FRAME_SIZE_ERROR: 6,
  REFUSED_STREAM: 7,
  CANCEL: 8,
  COMPRESSION_ERROR: 9,
  CONNECT_ERROR: 10,
  ENHANCE_YOUR_CALM: 11,
  INADEQUATE_SECURITY: 12,
  HTTP_1_1_REQUIRED: 13,
} as const;

export const SETTING = {
  HEADER_TABLE_SIZE: 1,
  ENABLE_PUSH: 2,
  MAX_CONCURRENT_STREAMS: 3,
  INITIAL_WINDOW_SIZE: 4,
  MAX_FRAME_SIZE: 5,
  MAX_HEADER_LIST_SIZE: 6,
} as const;

export const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
export const FRAME_HEADER_SIZE = 9;
export const DEFAULT_FRAME_SIZE = 16_384;
export const DEFAULT_WINDOW_SIZE = 65_535;
/** The largest window, and the largest stream identifier. */
export const MAX_31_BITS = 2 ** 31 - 1;
export const RESERVED_BIT = 2 ** 31;

export interface Frame {
  type: number;
  flags: number;
  /** With the reserved bit, if that is set. */
  stream: number;
  payload: Buffer;
}

export type Setting = readonly [id: number, value: number];

/** A string is Latin-1. */
export type Bytes = string | Uint8Array | readonly number[];

export function bytes(...parts: Bytes[]): Buffer {
  return Buffer.concat(
    parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : Buffer.from(part))),
  );
}

export function uint(value: number, size = 4): Buffer {
  const result = Buffer.alloc(size);
  result.writeUIntBE(value, 0, size);
  return result;
}

export function frame(type: number, flags: number, stream: number, ...payload: Bytes[]): Frame {
  return { type, flags, stream, payload: bytes(...payload) };
}

export function data(stream: number, content: Bytes, flags: number = FLAG.END_STREAM): Frame {
  return frame(TYPE.DATA, flags, stream, content);
}

export function headers(stream: number, block: Bytes, flags = FLAG.END_HEADERS | FLAG.END_STREAM): Frame {
  return frame(TYPE.HEADERS, flags, stream, block);
}

export function continuation(stream: number, fragment: Bytes, flags: number = FLAG.END_HEADERS): Frame {
  return frame(TYPE.CONTINUATION, flags, stream, fragment);
}

export function priority(stream: number, dependency = 0, weight = 15): Frame {
  return frame(TYPE.PRIORITY, 0, stream, uint(dependency), [weight]);
}

export function rstStream(stream: number, code: number = CODE.CANCEL): Frame {
  return frame(TYPE.RST_STREAM, 0, stream, uint(code));
}

export function settings(...values: Setting[]): Frame {
  return frame(TYPE.SETTINGS, 0, 0, ...values.flatMap(([id, value]) => [uint(id, 2), uint(value)]));
}

export function ping(payload: Bytes = 'quayside', flags = 0): Frame {
  return frame(TYPE.PING, flags, 0, payload);
}

export function goaway(code: number, lastStream = 0, debugData = ''): Frame {
  return frame(TYPE.GOAWAY, 0, 0, uint(lastStream), uint(code), debugData);
}

export function windowUpdate(stream: number, increment: number): Frame {
  return frame(TYPE.WINDOW_UPDATE, 0, stream, uint(increment));
}

/** A DATA or HEADERS frame with `size` bytes of padding. */
export function padded({ type, flags, stream, payload }: Frame, size: number): Frame {
  return frame(type, flags | FLAG.PADDED, stream, [size], payload, Buffer.alloc(size));
}

/** A HEADERS frame, not yet padded, with the priority fields of RFC 7540. */
export function prioritized({ type, flags, stream, payload }: Frame, dependency = 0, weight = 15): Frame {
  return frame(type, flags | FLAG.PRIORITY, stream, uint(dependency), [weight], payload);
}

export function encodeFrame({ type, flags, stream, payload }: Frame): Buffer {
  return bytes(uint(payload.length, 3), [type, flags], uint(stream), payload);
}

export function decodeFrameHeader(header: Buffer): Omit<Frame, 'payload'> & { length: number } {
  const [type, flags] = [header.readUInt8(3), header.readUInt8(4)];
  return { length: header.readUIntBE(0, 3), type, flags, stream: header.readUInt32BE(5) };
}

export function settingsOf({ payload }: Frame): Setting[] {
  return Array.from({ length: Math.floor(payload.length / 6) }, (_, index) => [
    payload.readUInt16BE(6 * index),
    payload.readUInt32BE(6 * index + 2),
  ]);
}

/** The content or field block fragment of a frame, or `undefined` where its padding leaves no room for one. */
export function contentOf({ type, flags, payload }: Frame): Buffer | undefined {
  const isPadded = type !== TYPE.CONTINUATION && (flags & FLAG.PADDED) !== 0;
  const prefix = type === TYPE.PUSH_PROMISE ? 4 : type === TYPE.HEADERS && flags & FLAG.PRIORITY ? 5 : 0;
  const start = Number(isPadded) + prefix;
  const end = payload.length - (isPadded ? (payload[0] ?? 0) : 0);
  return start <= end ? payload.subarray(start, end) : undefined;
}

export function carriesFields({ type }: Frame): boolean {
  return type === TYPE.HEADERS || type === TYPE.PUSH_PROMISE || type === TYPE.CONTINUATION;
}

/** Whether a frame has a length that its type allows. */
export function hasValidLength({ type, flags, payload: { length } }: Frame): boolean {
  if (type === TYPE.SETTINGS) return flags & FLAG.ACK ? length === 0 : length % 6 === 0;
  if (type === TYPE.RST_STREAM || type === TYPE.WINDOW_UPDATE) return length === 4;
  if (type === TYPE.PRIORITY) return length === 5;
  if (type === TYPE.PING) return length === 8;
  return type !== TYPE.GOAWAY || length >= 8;
}

/** The name of a value in one of the tables above, or the value in hex. */
export function nameIn(table: Readonly<Record<string, number>>, value: number): string {
  return Object.keys(table).find((name) => table[name] === value) ?? `0x${value.toString(16)}`;
}
