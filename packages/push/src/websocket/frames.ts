import { constants, deflateRawSync } from 'node:zlib';
import type { Message } from '../hub/message.ts';
import { NO_STATUS } from '../peer/close-codes.ts';
import type { Encoder } from '../peer/parcel.ts';
import { Sender } from './ws.ts';

// RFC 6455 §5.2
const TEXT = 1;
const BINARY = 2;
const CLOSE = 8;
const PING = 9;
const PONG = 10;

const SMALLEST_COMPRESSED = 1024;

function frame(opcode: number, payload: Uint8Array, compressed = false): Uint8Array {
  return Buffer.concat(Sender.frame(payload, { fin: true, opcode, rsv1: compressed }));
}

export function encodeMessage({ data }: Message): Uint8Array {
  return typeof data === 'string' ? frame(TEXT, Buffer.from(data)) : frame(BINARY, data);
}

const compressors = new Map<number, Encoder>();

/** Compresses each message by itself, so that one frame serves every peer with this size of window. */
export function compressingEncoder(windowBits: number): Encoder {
  const encoder = compressors.get(windowBits) ?? ((message) => compress(message, windowBits));
  compressors.set(windowBits, encoder);
  return encoder;
}

function compress({ data }: Message, windowBits: number): Uint8Array {
  const [opcode, payload] = typeof data === 'string' ? [TEXT, Buffer.from(data)] : [BINARY, data];
  if (payload.length < SMALLEST_COMPRESSED) return frame(opcode, payload);
  const options = { windowBits, level: constants.Z_BEST_SPEED, finishFlush: constants.Z_SYNC_FLUSH };
  // RFC 7692 §7.2.1: the four bytes that end a flush are left off.
  const deflated = deflateRawSync(payload, options).subarray(0, -4);
  return deflated.length < payload.length ? frame(opcode, deflated, true) : frame(opcode, payload);
}

export function encodePing(text: string): Uint8Array {
  return frame(PING, Buffer.from(text));
}

export function encodePong(payload: Uint8Array): Uint8Array {
  return frame(PONG, payload);
}

export function encodeClose(code: number, reason: string): Uint8Array {
  // RFC 6455 §7.4.1: 1005 stands for a frame with no code, and is never sent.
  if (code === NO_STATUS) return frame(CLOSE, Buffer.alloc(0));
  return frame(CLOSE, Buffer.concat([Uint8Array.of(code >> 8, code & 0xff), Buffer.from(reason)]));
}
