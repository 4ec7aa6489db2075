import { isUtf8 } from 'node:buffer';
import { type Charset, UTF_8, charsetFor } from './charsets.ts';
import { unescapeBytes } from './form-entry.ts';
import { decodeAs } from './text.ts';

/** A name in the head of a part. A string is plain ASCII, or came with a charset of its own; bytes are in that of the form. */
export type SentName = Buffer | string;

type Parameters = ReadonlyMap<string, string>;

const WORD = String.raw`=\?([\w.:-]+)(?:\*[\w-]+)?\?(?:B\?([A-Z\d+/=_-]*)|Q\?([^?]*))\?=`;
const WORDS = new RegExp(WORD, 'gi');
const RUN_OF_WORDS = new RegExp(String.raw`${WORD}(?:[ \t]*${WORD})*`, 'gi');

/** The parameter `name` or `filename` of Content-Disposition, in the best of the spellings that were sent. */
export function readName(parameters: Parameters, key: 'name' | 'filename'): SentName | undefined {
  const plain = parameters.get(key);
  const extended = readExtended(parameters, key);
  if (extended === undefined) return plain === undefined ? undefined : readPlain(plain);
  const { label, bytes } = extended;
  if (label === undefined)
    return bytes.length === 0 && plain ? readPlain(plain) : readPlain(bytes.toString('latin1'));
  if (plain === undefined) return decodeAs(charsetFor(label), bytes, `The parameter ${key}* of a part`);
  // RFC 6266 §4.3: the plain one is there for whoever cannot read the other.
  return knownCharset(label)?.decode(bytes) || readPlain(plain);
}

/** `key*` (RFC 8187 §3.2), or the sections `key*0`, `key*1*` and so on (RFC 2231 §3). */
function readExtended(
  parameters: Parameters,
  key: string,
): { label: string | undefined; bytes: Buffer } | undefined {
  const whole = parameters.get(`${key}*`);
  const sections: Buffer[] = [];
  let label: string | undefined;
  const unescape = (value: string): Buffer => {
    const prefix = sections.length === 0 ? /^([^']*)'[^']*'/.exec(value) : null;
    label ??= prefix?.[1] || undefined;
    return unescapeBytes(value.slice(prefix?.[0].length), '%');
  };
  if (whole !== undefined) sections.push(unescape(whole));
  while (whole === undefined) {
    const escaped = parameters.get(`${key}*${sections.length}*`);
    const literal = parameters.get(`${key}*${sections.length}`);
    if (escaped !== undefined) sections.push(unescape(escaped));
    else if (literal !== undefined) sections.push(Buffer.from(literal, 'latin1'));
    else break;
  }
  return sections.length === 0 ? undefined : { label, bytes: Buffer.concat(sections) };
}

// Browsers escape just three characters, and not the percent sign. So any other `%` is part of the name.
function readPlain(value: string): SentName {
  return decodeWords(value) ?? Buffer.from(value.replace(/%(?:22|0D|0A)/g, decodeURIComponent), 'latin1');
}

/** RFC 2047 words, as .NET and mail libraries send. A name that only resembles them gives `undefined`. */
function decodeWords(value: string): string | undefined {
  if (!value.includes('=?') || /[\x80-\xff]/.test(value)) return undefined;
  let valid = true;
  const text = value.replace(RUN_OF_WORDS, (run) => {
    // Some senders split a character between two words, so words in one charset are decoded together.
    const groups: { label: string; pieces: Buffer[] }[] = [];
    for (const [, label = '', base64, quoted = ''] of run.matchAll(WORDS)) {
      if (groups.at(-1)?.label !== label) groups.push({ label, pieces: [] });
      const bytes =
        base64 === undefined
          ? unescapeBytes(quoted.replaceAll('_', ' '), '=')
          : Buffer.from(base64, 'base64');
      groups.at(-1)?.pieces.push(bytes);
    }
    const texts = groups.map(({ label, pieces }) => knownCharset(label)?.decode(Buffer.concat(pieces)));
    valid &&= !texts.includes(undefined);
    return texts.join('');
  });
  return valid && text !== value ? text : undefined;
}

function knownCharset(label: string | undefined): Charset | undefined {
  try {
    return charsetFor(label);
  } catch {
    return undefined;
  }
}

/** A file's name as text, without its folders. The labels are the charsets that the form and the part declare. */
export function toFileName(
  sent: SentName,
  formLabel: string | undefined,
  partLabel: string | undefined,
): string {
  const path = typeof sent === 'string' ? sent : decodeFileName(sent, formLabel, partLabel);
  // RFC 7578 §4.2: a receiver does not use the folders in a file name.
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  return name === '.' || name === '..' ? '' : name;
}

// Older clients write the name in their system's charset and do not say so. That is no reason to refuse the file.
function decodeFileName(bytes: Buffer, formLabel: string | undefined, partLabel: string | undefined): string {
  const charset = charsetFor(formLabel);
  const text =
    charset.decode(bytes) ??
    (/^(?:utf.?(?:16|32)|ucs|unicode)/i.test(partLabel ?? '')
      ? undefined
      : knownCharset(partLabel)?.decode(bytes)) ??
    decodeAs(charsetFor('windows-1252'), bytes, 'A file name');
  const inUtf8 =
    charset === UTF_8 && isUtf8(bytes) && (formLabel !== undefined || text.length < bytes.length);
  return inUtf8 ? text : resolveReferences(text, charset === UTF_8 ? 0x100 : 0xa0);
}

/** A browser writes `&#26085;` for a character that its page's charset lacks, and so for none below `least`. */
function resolveReferences(text: string, least: number): string {
  return text.replace(/&#(\d{3,7});/g, (reference, digits: string) => {
    const point = Number(digits);
    const isCharacter = point >= least && point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
    return isCharacter ? String.fromCodePoint(point) : reference;
  });
}
