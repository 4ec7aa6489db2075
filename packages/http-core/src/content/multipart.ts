import { Dicer } from '@fastify/busboy';
import { parseParameterized } from '../fields/parameters.ts';
import { type HttpError, fault } from '../model/http-error.ts';
import { charsetFor } from './charsets.ts';
import { type FormEntry, checkEntryCount, unescapeBytes } from './form-entry.ts';
import { decodeAs } from './text.ts';

interface Part {
  fields: Readonly<Record<string, readonly string[] | undefined>>;
  readonly pieces: Buffer[];
}

// Dicer makes a stream for every part of a write before any can be counted, so it gets a slice at a time.
const SLICE = 64 * 1024;

/** Splits `multipart/form-data` (RFC 7578). Busboy itself would skip a part that it cannot read. */
export async function readMultipart(bytes: Buffer, boundary: string | undefined): Promise<FormEntry[]> {
  if (boundary === undefined || boundary === '' || boundary.length > 200) {
    throw invalid('Content-Type has no valid boundary. Let the client that builds the form set that field');
  }
  if (!bytes.includes(`--${boundary}`)) throw invalid('the boundary of Content-Type is not in the body');
  if (!bytes.includes(`--${boundary}--`)) throw invalid('it ends before its closing boundary');
  const parts = await split(bytes, boundary);
  return parts.map((part, index) => toEntry(part, index + 1));
}

async function split(bytes: Buffer, boundary: string): Promise<Part[]> {
  const parts: Part[] = [];
  const dicer = new Dicer({ boundary });
  dicer.on('part', (stream) => {
    const part: Part = { fields: {}, pieces: [] };
    parts.push(part);
    stream.on('header', (fields) => (part.fields = fields as Part['fields']));
    stream.on('data', (piece: Buffer) => part.pieces.push(piece));
    stream.on('error', () => {});
  });
  const complete = new Promise<boolean>((resolve) => {
    dicer.on('finish', () => resolve(true)).on('error', () => resolve(false));
  });
  for (let start = 0; start < bytes.length && dicer.writable; start += SLICE) {
    dicer.write(bytes.subarray(start, start + SLICE));
    await new Promise((resolve) => process.nextTick(resolve));
    checkEntryCount(parts.length);
  }
  if (dicer.writable) dicer.end();
  if (!(await complete))
    throw invalid('each boundary must be on a line of its own, and lines must end in CRLF');
  checkEntryCount(parts.length);
  return parts;
}

// Browsers leave a backslash as it is, while other clients escape quotes and backslashes with one.
const ESCAPE = /\\(["\\])/g;

function toEntry({ fields, pieces }: Part, number: number): FormEntry {
  const { value, parameters } = parseParameterized(fields['content-disposition']?.[0] ?? '', ESCAPE);
  const name = parameters.get('name');
  if (value !== 'form-data' || name === undefined) {
    throw invalid(`part ${number} has no "Content-Disposition: form-data" with a name`);
  }
  const filename = parameters.get('filename');
  const sent = pieces.length === 1 && pieces[0] !== undefined ? pieces[0] : Buffer.concat(pieces);
  return {
    name: nameBytes(name),
    content: undoTransferEncoding(sent, fields['content-transfer-encoding']?.[0], number),
    type: fields['content-type']?.[0]?.trim(),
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
