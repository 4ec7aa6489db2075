import { Buffer } from 'node:buffer';
import { parseMediaType } from '../fields/media-type.ts';
import { fault } from '../model/http-error.ts';
import { type Charset, UTF_8, charsetFor, readBom } from './charsets.ts';

/**
 * Decodes a body by its byte-order mark, or else by the charset of its type, or else as UTF-8.
 * Bytes that are not valid are a 400, and an unknown charset is a 415.
 *
 * @example
 * const rows = decodeText(await request.bytes(), request.headers.get('content-type')).split('\n');
 */
export function decodeText(bytes: Uint8Array, contentType: string | null): string {
  return decodeWithBom(asBuffer(bytes), charsetLabel(contentType), 'The body');
}

export function charsetLabel(contentType: string | null | undefined): string | undefined {
  return parseMediaType(contentType)?.parameters.get('charset');
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Decodes bytes that may begin with a byte-order mark, which outranks the label. */
export function decodeWithBom(bytes: Buffer, label: string | undefined, subject: string): string {
  const mark = readBom(bytes);
  if (mark === undefined) return decodeAs(charsetFor(label), bytes, subject);
  const [charset, length] = mark;
  const text = charset.decode(bytes.subarray(length));
  if (text !== undefined) return text;
  throw fault(
    'INVALID_TEXT',
    `${subject} begins with the byte-order mark of ${charset.name}, but is not valid ${charset.name}`,
  );
}

/** `subject` begins the sentence of an error: "The body". */
export function decodeAs(charset: Charset, bytes: Buffer, subject: string): string {
  const text = charset.decode(bytes);
  if (text !== undefined) return text;
  const where = charset === UTF_8 ? ` at byte ${firstInvalidByte(bytes)}` : '';
  throw fault(
    'INVALID_TEXT',
    `${subject} is not valid ${charset.name}${where}. Send UTF-8, or name the charset that it is in: ` +
      'for instance, add "; charset=windows-1252" to Content-Type',
  );
}

function firstInvalidByte(bytes: Buffer): number {
  const repaired = Buffer.from(bytes.toString());
  let index = 0;
  while (index < bytes.length && bytes[index] === repaired[index]) index++;
  // A broken sequence may begin with the same bytes as the U+FFFD that replaced it.
  while (((repaired[index] ?? 0) & 0xc0) === 0x80) index--;
  return index;
}
