import { parseParameterized } from '../fields/parameters.ts';
import { type Field, FieldList, type Fields } from '../model/fields.ts';
import { type HttpError, fault } from '../model/http-error.ts';
import { type SentName, readName } from './part-names.ts';

export interface PartHead {
  readonly name: SentName;
  readonly filename: SentName | undefined;
  /** Empty if the part names none. */
  readonly type: string;
  readonly transferEncoding: string | undefined;
  readonly headers: Fields;
}

// Browsers leave a backslash as it is, while other clients escape quotes and backslashes with one.
const ESCAPE = /\\(["\\])/g;

// Printable ASCII but for the characters that begin an escape or a parameter: " % & = \ ;
const PLAIN = String.raw`[ !#$'-:<>-[\]-~]*`;
const USUAL_HEAD = new RegExp(
  String.raw`^\r\nContent-Disposition: (form-data; name="(${PLAIN})"(?:; filename="(${PLAIN})")?)(?:\r\nContent-Type: ([\w/.+-]+))?$`,
);

/** `text` has a character for each byte, and a line break before each field. Parts are numbered from 1. */
export function readPartHead(text: string, number: number): PartHead {
  return readUsualHead(text) ?? readAnyHead(text, number);
}

/** The fast path, for a head as browsers and curl write it, with names that need no decoding. */
function readUsualHead(text: string): PartHead | undefined {
  const [, disposition, name, filename, type] = USUAL_HEAD.exec(text) ?? [];
  if (disposition === undefined || name === undefined) return undefined;
  const fields: Field[] = [['Content-Disposition', disposition]];
  if (type !== undefined) fields.push(['Content-Type', type]);
  return { name, filename, type: type ?? '', transferEncoding: undefined, headers: new FieldList(fields) };
}

function readAnyHead(text: string, number: number): PartHead {
  const lines = text.replace(/\r\n(?=[ \t])/g, '').split('\r\n');
  const headers = new FieldList(lines.slice(1).map((line) => readField(line, number)));
  const first = (field: string): string | undefined => headers.getAll(field)[0];
  const { value, parameters } = parseParameterized(first('content-disposition') ?? '', ESCAPE);
  const name = readName(parameters, 'name');
  if (value !== 'form-data' || name === undefined) {
    throw invalidMultipart(`part ${number} has no "Content-Disposition: form-data" with a name`);
  }
  return {
    name,
    filename: readName(parameters, 'filename'),
    type: first('content-type') ?? '',
    transferEncoding: first('content-transfer-encoding'),
    headers,
  };
}

function readField(line: string, number: number): Field {
  const [, name, value = ''] = /^([^\s:]+):([^\r\n]*)$/.exec(line) ?? [];
  if (name === undefined) throw invalidMultipart(`part ${number} has a line in its head that is not a field`);
  // String.trim() would also take U+00A0, which here is a byte of some other character.
  return [name, /[^ \t](?:.*[^ \t])?/.exec(value)?.[0] ?? ''];
}

export function invalidMultipart(reason: string): HttpError {
  return fault('INVALID_FORM', `The body is not a valid multipart form: ${reason}`);
}
