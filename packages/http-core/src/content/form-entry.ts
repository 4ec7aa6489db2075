import { fault } from '../model/http-error.ts';

/** A field of a form. The charset of the form may be named by any field, so text stays bytes until all are in. */
export interface FormEntry {
  /** A string, here and in `filename`, has been decoded by a charset of its own. */
  readonly name: Buffer | string;
  readonly content: Buffer;
  /** The type of a part, empty if it names none. A URL-encoded field has none, and no byte-order mark either. */
  readonly type?: string | undefined;
  /** Present for a file. */
  readonly filename?: Buffer | string | undefined;
}

export const MAX_ENTRIES = 10_000;

export function checkEntryCount(count: number, limit = MAX_ENTRIES): void {
  if (count > limit) throw fault('TOO_MANY_FORM_FIELDS', `A form can have at most ${limit} fields`);
}

/** The bytes of a Latin-1 string in which `marker` and two hex digits stand for a byte. A lone marker stays. */
export function unescapeBytes(escaped: string, marker: '%' | '='): Buffer {
  const bytes = Buffer.from(escaped, 'latin1');
  if (!escaped.includes(marker)) return bytes;
  let length = 0;
  for (let index = 0; index < escaped.length; index++) {
    const byte =
      escaped[index] === marker ? hexDigit(escaped, index + 1) * 16 + hexDigit(escaped, index + 2) : NaN;
    bytes[length++] = Number.isNaN(byte) ? escaped.charCodeAt(index) : byte;
    if (!Number.isNaN(byte)) index += 2;
  }
  return bytes.subarray(0, length);
}

function hexDigit(text: string, index: number): number {
  const code = text.charCodeAt(index);
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const letter = code | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : NaN;
}
