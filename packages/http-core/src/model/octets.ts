import { Buffer } from 'node:buffer';
import type { Chunk } from './body.ts';
import { misuse } from './codes.ts';

/** Bytes, or a Latin-1 string with a character for each byte. Either way, `length` counts bytes. */
export type Octets = string | Uint8Array;

const LONGEST_KEPT_STRING = 16 * 1024;

/** Encodes a string as UTF-8. A short ASCII one is that already, and can be joined to a head as it is. */
export function toOctets(chunk: Chunk): Octets {
  if (typeof chunk === 'string') {
    return chunk.length <= LONGEST_KEPT_STRING && Buffer.byteLength(chunk) === chunk.length
      ? chunk
      : Buffer.from(chunk);
  }
  if (chunk instanceof Uint8Array) return chunk;
  throw misuse('INVALID_BODY', `A chunk of a body is a string or a Uint8Array, not ${typeof chunk}`);
}

export function sliceOctets(octets: Octets, start: number, end?: number): Octets {
  return typeof octets === 'string' ? octets.slice(start, end) : octets.subarray(start, end);
}

/** Throws when a body has passed the length that its head declared, or has ended short of it. */
export function checkLength(declared: number | undefined, size: number, ended: boolean): void {
  if (declared === undefined || size === declared || (size < declared && !ended)) return;
  throw misuse('LENGTH_MISMATCH', `Content-Length is ${declared}, but the body has ${size} bytes`);
}
