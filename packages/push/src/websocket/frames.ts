import { Buffer } from 'node:buffer';
import { constants, deflateRawSync } from 'node:zlib';
import type { Message } from '../peer/message.ts';
import { NO_STATUS } from '../peer/close-codes.ts';
import type { Encoder } from '../peer/prepared-message.ts';
import {
  BINARY,
  CLOSE,
  COMPRESSED,
  FIN,
  LENGTH_16,
  LENGTH_64,
  LONGEST_SHORT,
  PING,
  PONG,
  TEXT,
} from './protocol.ts';

const SMALLEST_COMPRESSED = 1024;

/** One unmasked, final frame (RFC 6455 §5.2). `bits` is its opcode, with any reserved bit. */
function frame(bits: number, payload: string | Uint8Array): Uint8Array {
  const length = typeof payload === 'string' ? Buffer.byteLength(payload) : payload.length;
  const headerSize = length <= LONGEST_SHORT ? 2 : length <= 0xffff ? 4 : 10;
  const bytes = Buffer.allocUnsafe(headerSize + length);
  bytes[0] = FIN | bits;
  bytes[1] = headerSize === 2 ? length : headerSize === 4 ? LENGTH_16 : LENGTH_64;
  if (headerSize === 4) bytes.writeUInt16BE(length, 2);
  else if (headerSize === 10) bytes.writeBigUInt64BE(BigInt(length), 2);
  if (typeof payload === 'string') bytes.write(payload, headerSize);
  else bytes.set(payload, headerSize);
  return bytes;
}

export function encodeMessage({ data }: Message): Uint8Array {
  return frame(typeof data === 'string' ? TEXT : BINARY, data);
}

const compressors = new Map<number, Encoder>();

/** Compresses each message by itself, so that one frame serves every peer with this size of window. */
export function compressingEncoder(windowBits: number): Encoder {
  const encoder = compressors.get(windowBits) ?? ((message) => compress(message, windowBits));
  compressors.set(windowBits, encoder);
  return encoder;
}

function compress({ data }: Message, windowBits: number): Uint8Array {
  const opcode = typeof data === 'string' ? TEXT : BINARY;
  const size = Buffer.byteLength(data);
  if (size < SMALLEST_COMPRESSED) return frame(opcode, data);
  const options = { windowBits, level: constants.Z_BEST_SPEED, finishFlush: constants.Z_SYNC_FLUSH };
  // RFC 7692 §7.2.1: the four bytes that end a flush are left off.
  const deflated = deflateRawSync(data, options).subarray(0, -4);
  return deflated.length < size ? frame(COMPRESSED | opcode, deflated) : frame(opcode, data);
}

export function encodePing(text: string): Uint8Array {
  return frame(PING, text);
}

export function encodePong(payload: Uint8Array): Uint8Array {
  return frame(PONG, payload);
}

export function encodeClose(code: number, reason: string): Uint8Array {
  // RFC 6455 §7.4.1: 1005 stands for a frame with no code, and is never sent.
  if (code === NO_STATUS) return frame(CLOSE, '');
  return frame(CLOSE, Buffer.concat([Uint8Array.of(code >> 8, code & 0xff), Buffer.from(reason)]));
}
