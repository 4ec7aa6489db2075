import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { fault } from '../model/http-error.ts';

export interface Charset {
  readonly name: string;
  /** Gives `undefined` for bytes that are not valid. A byte-order mark is not treated specially. */
  decode(bytes: Buffer): string | undefined;
}

export const UTF_8: Charset = {
  name: 'UTF-8',
  decode(bytes) {
    const text = bytes.toString();
    return text.includes('\ufffd') && !isUtf8(bytes) ? undefined : text;
  },
};

// What 0x80 to 0x9F stand for. The TextDecoder of some Node versions reads them as ISO-8859-1 controls.
const WINDOWS_1252_EXTRAS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const WINDOWS_1252: Charset = {
  name: 'windows-1252',
  decode(bytes) {
    const text = bytes.toString('latin1');
    if (!/[\x80-\x9f]/.test(text)) return text;
    const units = Buffer.from(text, 'utf16le');
    for (let index = 0; index < text.length; index++) {
      const byte = text.charCodeAt(index);
      if (byte >= 0x80 && byte <= 0x9f)
        units.writeUInt16LE(WINDOWS_1252_EXTRAS.charCodeAt(byte - 0x80), index * 2);
    }
    return units.toString('utf16le');
  },
};

function builtIn(name: string): Charset {
  let decoder: TextDecoder | undefined;
  return {
    name,
    decode(bytes) {
      decoder ??= new TextDecoder(name, { fatal: true, ignoreBOM: true });
      try {
        return decoder.decode(bytes);
      } catch {
        decoder = undefined;
        return undefined;
      }
    },
  };
}

function utf32(name: string, read: 'readUInt32LE' | 'readUInt32BE'): Charset {
  return {
    name,
    decode(bytes) {
      if (bytes.length % 4 !== 0) return undefined;
      const units = Buffer.alloc(bytes.length);
      let end = 0;
      for (let index = 0; index < bytes.length; index += 4) {
        const point = bytes[read](index);
        if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) return undefined;
        if (point > 0xffff) end = units.writeUInt16LE(0xd7c0 + (point >> 10), end);
        end = units.writeUInt16LE(point > 0xffff ? 0xdc00 + (point & 0x3ff) : point, end);
      }
      return units.toString('utf16le', 0, end);
    },
  };
}

const UTF_16LE = builtIn('UTF-16LE');
const UTF_16BE = builtIn('UTF-16BE');
const UTF_32LE = utf32('UTF-32LE', 'readUInt32LE');
const UTF_32BE = utf32('UTF-32BE', 'readUInt32BE');

/** The charset that a byte-order mark announces, and the length of the mark. */
export function readBom(bytes: Buffer): readonly [Charset, number] | undefined {
  const first = bytes[0];
  if (first === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return [UTF_8, 3];
  if (first === 0xfe && bytes[1] === 0xff) return [UTF_16BE, 2];
  if (first === 0xff && bytes[1] === 0xfe)
    return bytes[2] === 0 && bytes[3] === 0 ? [UTF_32LE, 4] : [UTF_16LE, 2];
  if (first === 0 && bytes[1] === 0 && bytes[2] === 0xfe && bytes[3] === 0xff) return [UTF_32BE, 4];
  return undefined;
}

/** Tells UTF-16 and UTF-32 by their zero bytes, in a text that begins with an ASCII character. */
export function sniffUtf16Or32(bytes: Buffer): Charset | undefined {
  if (bytes[0] === 0) return bytes[1] === 0 ? UTF_32BE : UTF_16BE;
  if (bytes[1] === 0) return bytes[2] === 0 && bytes[3] === 0 ? UTF_32LE : UTF_16LE;
  return undefined;
}

/** For a label that names no byte order: little-endian, as Windows writes, unless the bytes show otherwise. */
function eitherOrder(name: string, little: Charset, big: Charset): Charset {
  return { name, decode: (bytes) => (sniffUtf16Or32(bytes) === big ? big : little).decode(bytes) };
}

const UTF_16 = eitherOrder('UTF-16', UTF_16LE, UTF_16BE);

// Keyed by the letters and digits of a label. Labels that resolve are added, and there are only so many.
const charsets = new Map<string, Charset>([
  ['utf8', UTF_8],
  ['utf8sig', UTF_8],
  ['utf8bom', UTF_8],
  ['utf8mb4', UTF_8],
  ['cp65001', UTF_8],
  // Text that is called ASCII and is not has most likely been written as UTF-8; if not, it is refused.
  ['ascii', UTF_8],
  ['usascii', UTF_8],
  ['utf16', UTF_16],
  ['ucs2', UTF_16],
  ['unicode', UTF_16],
  ['utf16le', UTF_16LE],
  ['utf16be', UTF_16BE],
  ['utf32', eitherOrder('UTF-32', UTF_32LE, UTF_32BE)],
  ['utf32le', UTF_32LE],
  ['utf32be', UTF_32BE],
]);

// Spellings from Python, Java and Windows, and the label that the Encoding Standard has for each.
const CHARSET_ALIASES: readonly (readonly [RegExp, string])[] = [
  [/^(?:cp|win|windows|ms)(125\d|874)$/, 'windows-$1'],
  [/^(?:(?:cp|windows|ms)932|shiftjis)$/, 'shift_jis'],
  [/^(?:cp|windows|ms)936$/, 'gbk'],
  [/^(?:cp|windows|ms)949$/, 'euc-kr'],
  [/^(?:cp|windows|ms)950$/, 'big5'],
  [/^(euc|koi8)(\w+)$/, '$1-$2'],
  [/^latin9$/, 'iso-8859-15'],
  [/^macroman$/, 'macintosh'],
];

/** The charset that a label names, in any common spelling. No label means UTF-8; an unknown one is a 415. */
export function charsetFor(label: string | undefined): Charset {
  if (label === undefined || label === 'utf-8' || label === 'UTF-8' || label === '') return UTF_8;
  const key = label.toLowerCase().replace(/[^a-z0-9]/g, '');
  const known = charsets.get(key);
  if (known !== undefined) return known;
  const alias = CHARSET_ALIASES.find(([pattern]) => pattern.test(key));
  const name = standardName(alias ? key.replace(...alias) : key) ?? standardName(label.replaceAll("'", ''));
  if (name === undefined) {
    throw fault(
      'UNSUPPORTED_CHARSET',
      `The charset ${JSON.stringify(label.slice(0, 40))} is not supported; send UTF-8`,
    );
  }
  const charset = name === WINDOWS_1252.name ? WINDOWS_1252 : builtIn(name);
  charsets.set(key, charset);
  return charset;
}

function standardName(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}
