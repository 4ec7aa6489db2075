import { parseParameterized } from '../fields/parameters.ts';
import { type HttpError, fault } from '../model/http-error.ts';
import { charsetFor } from './charsets.ts';
import { type FormEntry, checkEntryCount, unescapeBytes } from './form-entry.ts';
import { decodeAs } from './text.ts';

const MAX_HEAD_SIZE = 16 * 1024;

/**
 * Splits `multipart/form-data` (RFC 7578). A part that cannot be read is an error. That is why this
 * is not busboy, which skips such a part and so loses it silently.
 */
export function readMultipart(bytes: Buffer, boundary: string | undefined): FormEntry[] {
  if (boundary === undefined || boundary === '' || boundary.length > 200) {
    throw invalid('Content-Type has no valid boundary. Let the client that builds the form set that field');
  }
  // RFC 2046 §5.1.1: the line break before a boundary belongs to it, and the first may have none.
  const delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
  const first = bytes.indexOf(delimiter.subarray(2)) === 0 ? -2 : bytes.indexOf(delimiter);
  if (first === -1) throw invalid('the boundary of Content-Type is not in the body, on a line of its own');
  const entries: FormEntry[] = [];
  let position = first + delimiter.length;
  while (bytes.toString('latin1', position, position + 2) !== '--') {
    while (bytes[position] === 0x20 || bytes[position] === 0x09) position++;
    if (position < bytes.length && (bytes[position] !== 0x0d || bytes[position + 1] !== 0x0a)) {
      throw invalid('each boundary must be on a line of its own, and lines must end in CRLF');
    }
    const end = bytes.indexOf(delimiter, position);
    if (end === -1) throw invalid('it ends before its closing boundary');
    checkEntryCount(entries.length + 1);
    entries.push(readPart(bytes, position, end, entries.length + 1));
    position = end + delimiter.length;
  }
  return entries;
}

/** `start` is at the line break after a boundary, and `end` at the one before the next. */
function readPart(bytes: Buffer, start: number, end: number, number: number): FormEntry {
  // A part with no content may share its blank line with the next boundary.
  const headEnd = bytes.subarray(0, Math.min(end + 2, start + MAX_HEAD_SIZE)).indexOf('\r\n\r\n', start);
  if (headEnd === -1)
    throw invalid(`part ${number} has no blank line within ${MAX_HEAD_SIZE} bytes of its start`);
  const fields = new Map<string, string>();
  const unfolded = bytes.toString('latin1', start, headEnd).replace(/\r\n(?=[ \t])/g, '');
  for (const line of unfolded.split('\r\n').slice(1)) {
    const [, name, value = ''] = /^([^\s:]+):([^\r\n]*)$/.exec(line) ?? [];
    if (name === undefined) throw invalid(`part ${number} has a line in its head that is not a field`);
    if (!fields.has(name.toLowerCase())) fields.set(name.toLowerCase(), value);
  }
  return toEntry(fields, bytes.subarray(headEnd + 4, end), number);
}

// Browsers leave a backslash as it is, while other clients escape quotes and backslashes with one.
const ESCAPE = /\\(["\\])/g;

function toEntry(fields: ReadonlyMap<string, string>, sent: Buffer, number: number): FormEntry {
  const { value, parameters } = parseParameterized(fields.get('content-disposition') ?? '', ESCAPE);
  const name = parameters.get('name');
  if (value !== 'form-data' || name === undefined) {
    throw invalid(`part ${number} has no "Content-Disposition: form-data" with a name`);
  }
  const filename = parameters.get('filename');
  return {
    name: nameBytes(name),
    content: undoTransferEncoding(sent, fields.get('content-transfer-encoding'), number),
    type: fields.get('content-type')?.trim() ?? 'text/plain', // RFC 7578 §4.4
    filename:
      extendedValue(parameters.get('filename*')) ??
      (filename === undefined ? undefined : nameBytes(filename)),
  };
}

/** Browsers escape just three characters of a name. .NET sends one that is not ASCII as an RFC 2047 word. */
function nameBytes(name: string): Buffer {
  const word = /^=\?utf-8\?B\?([\w+/=]*)\?=$/i.exec(name)?.[1];
  if (word !== undefined) return Buffer.from(word, 'base64');
  return Buffer.from(name.replace(/%(?:22|0D|0A)/g, decodeURIComponent), 'latin1');
}

// RFC 8187 §3.2
function extendedValue(value: string | undefined): string | undefined {
  const [, label, escaped] = /^([^']+)'[^']*'(.*)$/.exec(value ?? '') ?? [];
  return escaped === undefined
    ? undefined
    : decodeAs(charsetFor(label), unescapeBytes(escaped, '%'), 'A file name');
}

// RFC 7578 §4.7 deprecates the field, but clients built on mail libraries still send it.
function undoTransferEncoding(content: Buffer, field: string | undefined, number: number): Buffer {
  const encoding = field?.trim().toLowerCase() ?? 'binary';
  if (encoding === 'binary' || encoding === '8bit' || encoding === '7bit') return content;
  const text = content.toString('latin1');
  if (encoding === 'quoted-printable') return unescapeBytes(text.replaceAll('=\r\n', ''), '=');
  if (encoding === 'base64' && !/[^\w+/=\s-]/.test(text)) return Buffer.from(text, 'base64');
  throw invalid(`part ${number} cannot be decoded by its Content-Transfer-Encoding`);
}

function invalid(reason: string): HttpError {
  return fault('INVALID_FORM', `The body is not a valid multipart form: ${reason}`);
}
