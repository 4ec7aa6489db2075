import { Buffer, isUtf8 } from 'node:buffer';
import { NO_STATUS, PROTOCOL_ERROR } from '../peer/close-codes.ts';
import { INVALID_PAYLOAD, WebSocketFault } from './protocol.ts';

/** From this size on, it pays to make a view that takes four bytes at a time. */
const SMALLEST_BY_WORDS = 256;

const keyBytes = new Uint8Array(4);
const keyWord = new Int32Array(keyBytes.buffer);

/** Unmasks in place (RFC 6455 §5.3). The highest byte of `key` is the one for `start`. Gives the key for `end`. */
export function unmask(bytes: Uint8Array, start: number, end: number, key: number): number {
  if (end - start < SMALLEST_BY_WORDS) return unmaskBytes(bytes, start, end, key);
  const aligned = start + (-(bytes.byteOffset + start) & 3);
  const alignedKey = unmaskBytes(bytes, start, aligned, key);
  for (let index = 0; index < 4; index++) keyBytes[index] = alignedKey >>> (24 - 8 * index);
  const word = keyWord[0]!;
  const words = new Int32Array(bytes.buffer, bytes.byteOffset + aligned, (end - aligned) >>> 2);
  for (let index = 0; index < words.length; index++) words[index]! ^= word;
  return unmaskBytes(bytes, aligned + words.byteLength, end, alignedKey);
}

function unmaskBytes(bytes: Uint8Array, start: number, end: number, firstKey: number): number {
  let key = firstKey;
  for (let index = start; index < end; index++) {
    key = (key << 8) | (key >>> 24);
    bytes[index]! ^= key;
  }
  return key;
}

/** Throws unless the bytes are UTF-8 (RFC 6455 §8.1). */
export function decodeText(bytes: Buffer, start = 0, end = bytes.length): string {
  const text = bytes.toString('utf8', start, end);
  // Whatever is not UTF-8 decodes to U+FFFD, so text without one needs no second look.
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) {
    throw new WebSocketFault(INVALID_PAYLOAD, 'Text is not UTF-8');
  }
  return text;
}

/** The code and the reason of a close frame (RFC 6455 §5.5.1). */
export function decodeClose(payload: Buffer): [code: number, reason: string] {
  if (payload.length === 0) return [NO_STATUS, ''];
  const code = payload.readUInt16BE(0);
  const registered = code >= 1000 && code <= 1014 && (code < 1004 || code > 1006);
  if (!registered && (code < 3000 || code > 4999)) {
    throw new WebSocketFault(PROTOCOL_ERROR, `A close frame cannot carry the code ${code}`);
  }
  return [code, decodeText(payload, 2)];
}

const EMPTY = Buffer.alloc(0);

/** Collects a payload that comes in pieces. However small those are, it holds at most twice what has come. */
export class PayloadBuffer {
  #bytes = EMPTY;
  #size = 0;

  get bytes(): Buffer {
    return this.#bytes.subarray(0, this.#size);
  }

  /** `most` is the size that the payload is known not to pass. */
  append(source: Buffer, start: number, end: number, most: number): void {
    const size = this.#size + end - start;
    if (size > this.#bytes.length) {
      const grown = Buffer.allocUnsafe(Math.min(most, 2 * size));
      this.#bytes.copy(grown, 0, 0, this.#size);
      this.#bytes = grown;
    }
    source.copy(this.#bytes, this.#size, start, end);
    this.#size = size;
  }
}
