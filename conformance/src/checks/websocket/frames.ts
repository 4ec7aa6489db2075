import { isUtf8 } from 'node:buffer';
import { ensure } from '../../engine/verdict.ts';
import { quote } from '../../wire/visible.ts';
import type { Wire } from '../../wire/wire.ts';

export const CONTINUATION = 0;
export const TEXT = 1;
export const BINARY = 2;
export const CLOSE = 8;
export const PING = 9;
export const PONG = 10;

/** A string is UTF-8. */
export type Payload = string | Uint8Array;

export interface Frame {
  fin: boolean;
  /** RSV1, under permessage-deflate. */
  compressed: boolean;
  opcode: number;
  payload: Buffer;
}

/** How a frame departs from the usual. Nothing is validated: many checks send what the RFC forbids. */
export interface FrameParts {
  fin?: boolean;
  /** RSV1 is 4, RSV2 is 2 and RSV3 is 1. */
  rsv?: number;
  /** Four bytes, or none for a frame that is not masked. */
  key?: readonly number[];
  /** The length to announce, in place of the true one. */
  length?: bigint;
}

// The key is fixed, so that a rerun sends the same bytes.
const KEY = [0x5b, 0xc1, 0x0e, 0x97];

/** The bytes of a client's frame (RFC 6455 §5.2). */
export function frame(opcode: number, payload: Payload = '', parts: FrameParts = {}): Buffer {
  const bytes = Buffer.from(payload);
  const { fin = true, rsv = 0, key = KEY, length = BigInt(bytes.length) } = parts;
  const [marker, width] = length < 126 ? [Number(length), 0] : length < 65_536 ? [126, 2] : [127, 8];
  const extended = Buffer.alloc(8);
  extended.writeBigUInt64BE(length);
  return Buffer.concat([
    Buffer.of((fin ? 0x80 : 0) | (rsv << 4) | opcode, (key.length > 0 ? 0x80 : 0) | marker),
    extended.subarray(8 - width),
    Buffer.from(key),
    bytes.map((byte, index) => byte ^ (key[index % 4] ?? 0)),
  ]);
}

/** The payload of a frame that `frame` wrote. */
export function payloadOf(bytes: Buffer): Buffer {
  const [, second = 0] = bytes;
  const keyAt = { 126: 4, 127: 10 }[second & 0x7f] ?? 2;
  const key = bytes.subarray(keyAt, second < 0x80 ? keyAt : keyAt + 4);
  return Buffer.from(bytes.subarray(keyAt + key.length).map((byte, index) => byte ^ (key[index % 4] ?? 0)));
}

/** The frames of one message, a frame for each piece. The first has the reserved bits `rsv`. */
export function fragmented(opcode: number, pieces: readonly Payload[], rsv = 0): Buffer[] {
  return pieces.map((piece, index) => {
    const fin = index === pieces.length - 1;
    return index === 0 ? frame(opcode, piece, { fin, rsv }) : frame(CONTINUATION, piece, { fin });
  });
}

/** Divides bytes at these places, which wrap round at their end. */
export function cut(bytes: Buffer, places: number[]): Buffer[] {
  const offsets = [0, ...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b)];
  return offsets.map((offset, index) => bytes.subarray(offset, offsets[index + 1]));
}

export function closeFrame(code: number, reason: Payload = ''): Buffer {
  return frame(CLOSE, Buffer.concat([Buffer.of(code >> 8, code & 0xff), Buffer.from(reason)]));
}

/** Bytes that are not UTF-8, and that repeat at no power of two. */
export function noise(size: number): Buffer {
  return Buffer.from(Array.from({ length: size }, (_, index) => 255 - (index % 251)));
}

export function bytewise(payload: Payload): Buffer[] {
  return Array.from(Buffer.from(payload), (byte) => Buffer.of(byte));
}

/** Reads a server's frame, and holds it to RFC 6455. With `deflate`, a message may start with RSV1 set. */
export async function readFrame(wire: Wire, expected: string, deflate = false): Promise<Frame> {
  const [first = 0, second = 0] = await wire.take(2, expected);
  const [fin, opcode] = [first >= 0x80, first & 0x0f];
  const compressed = deflate && (opcode === TEXT || opcode === BINARY) && (first & 0x70) === 0x40;
  ensure(
    compressed || (first & 0x70) === 0,
    'a frame with no reserved bit',
    `one that starts ${quote(Buffer.of(first))}`,
  );
  ensure((opcode & 7) <= 2, 'a defined opcode', `opcode ${opcode}`);
  ensure(second < 0x80, 'a frame that is not masked', 'a masked frame');
  ensure(opcode < CLOSE || (fin && second <= 125), 'a whole control frame of at most 125 bytes', 'another');
  const payload = await wire.take(await readLength(wire, second), 'the payload of a frame');
  if (opcode === CLOSE) checkClose(payload);
  return { fin, compressed, opcode, payload };
}

async function readLength(wire: Wire, marker: number): Promise<number> {
  if (marker < 126) return marker;
  const bytes = await wire.take(marker === 126 ? 2 : 8, 'the length of a frame');
  const [length, least] =
    marker === 126 ? [bytes.readUInt16BE(), 126] : [Number(bytes.readBigUInt64BE()), 65_536];
  ensure(length >= least, 'a length in its shortest form', `${length} in ${bytes.length} further bytes`);
  return length;
}

// RFC 6455 §5.5.1 and §7.4. IANA has since assigned 1012 to 1014.
function checkClose(payload: Buffer): void {
  if (payload.length === 0) return;
  ensure(payload.length >= 2, 'a close code of two bytes', 'one byte');
  const code = payload.readUInt16BE();
  const defined = code >= 1000 && code <= 1014 && ![1004, 1005, 1006].includes(code);
  ensure(defined || (code >= 3000 && code <= 4999), 'a close code that may be sent', String(code));
  ensure(isUtf8(payload.subarray(2)), 'a close reason in UTF-8', quote(payload.subarray(2)));
}
