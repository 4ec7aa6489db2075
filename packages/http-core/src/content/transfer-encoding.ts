import type { HttpError } from '../model/http-error.ts';
import { unescapeBytes } from './form-entry.ts';
import { invalidMultipart } from './part-head.ts';

/** Decodes the next piece of a part. It holds back an unfinished escape or group, unless the piece is the last. */
export type TransferDecoder = (piece: Buffer, last: boolean) => Buffer;

/**
 * Undoes a `Content-Transfer-Encoding`, or is `undefined` where there is nothing to undo. RFC 7578 §4.7
 * deprecates the field, but clients built on mail libraries still send it.
 */
export function transferDecoder(field: string | undefined, number: number): TransferDecoder | undefined {
  const encoding = field?.toLowerCase() ?? 'binary';
  if (encoding === 'binary' || encoding === '8bit' || encoding === '7bit') return undefined;
  if (encoding === 'quoted-printable') return quotedPrintable();
  if (encoding === 'base64') return base64(number);
  throw undecodable(number);
}

function quotedPrintable(): TransferDecoder {
  const wholeBreaks = holdingBack(/=\r?$/);
  const wholeEscapes = holdingBack(/=[\da-f]?$/i);
  return (piece, last) => {
    const joined = wholeBreaks(piece.toString('latin1'), last).replaceAll('=\r\n', '');
    return unescapeBytes(wholeEscapes(joined, last), '=');
  };
}

/** Passes text on, but keeps an end that matches `unfinished`, of at most two characters, for the next call. */
function holdingBack(unfinished: RegExp): (piece: string, last: boolean) => string {
  let held = '';
  return (piece, last) => {
    const text = held + piece;
    held = last ? '' : (unfinished.exec(text.slice(-2))?.[0] ?? '');
    return text.slice(0, text.length - held.length);
  };
}

function base64(number: number): TransferDecoder {
  let held = '';
  return (piece, last) => {
    const text = held + piece.toString('latin1').replace(/\s+/g, '');
    if (/[^\w+/=-]/.test(text)) throw undecodable(number);
    const unpadded = text.length - text.lastIndexOf('=') - 1;
    const end = last ? text.length : text.length - (unpadded % 4);
    held = text.slice(end);
    // A sender that encodes block by block pads each, and Node would stop at the first padding.
    const decoded = Buffer.alloc(Math.ceil((end * 3) / 4));
    let length = 0;
    for (const [block] of text.slice(0, end).matchAll(/[^=]+/g))
      length += decoded.write(block, length, 'base64');
    return decoded.subarray(0, length);
  };
}

function undecodable(number: number): HttpError {
  return invalidMultipart(`part ${number} cannot be decoded by its Content-Transfer-Encoding`);
}
