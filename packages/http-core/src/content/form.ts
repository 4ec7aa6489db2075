import { parseMediaType } from '../fields/media-type.ts';
import { fault } from '../model/http-error.ts';
import { type Charset, charsetFor, readBom, sniffUtf16Or32 } from './charsets.ts';
import type { FormEntry } from './form-entry.ts';
import { MULTIPART, readMultipart } from './multipart.ts';
import { type SentName, toFileName } from './part-names.ts';
import { unnamedValue } from './part-value.ts';
import { asBuffer, charsetLabel, decodeAs, decodeWithBom } from './text.ts';
import { readUrlEncoded } from './urlencoded.ts';

const URL_ENCODED = 'application/x-www-form-urlencoded';
const CHARSET_FIELD = Buffer.from('_charset_');

/** How much of a `_charset_` field is read. */
export const MAX_LABEL_LENGTH = 64;

/**
 * Parses a URL-encoded or multipart form. Text is in the charset of its part, or else of the
 * form's type, or else of a `_charset_` field, or else UTF-8.
 *
 * @example
 * await decodeForm(await request.bytes(), request.headers.get('content-type'), request.limits.maxDepth);
 */
export async function decodeForm(
  bytes: Uint8Array,
  contentType: string | null,
  maxDepth: number,
): Promise<FormData> {
  const type = parseMediaType(contentType);
  const buffer = asBuffer(bytes);
  const label = type?.parameters.get('charset');
  if (type?.essence === MULTIPART) {
    return toFormData(readMultipart(buffer, type.parameters.get('boundary')), label, maxDepth);
  }
  if (type?.essence !== URL_ENCODED) {
    throw fault(
      'UNSUPPORTED_FORM_TYPE',
      `The Content-Type of a form must be ${URL_ENCODED} or ${MULTIPART}`,
      {
        headers: { Accept: `${URL_ENCODED}, ${MULTIPART}` },
      },
    );
  }
  const saved = decodeFormText(buffer);
  if (saved === undefined) return toFormData(readUrlEncoded(buffer), label, maxDepth);
  return toFormData(readUrlEncoded(Buffer.from(saved)), 'utf-8', maxDepth);
}

/** The text of a URL-encoded form that was saved with a byte-order mark or as UTF-16. */
function decodeFormText(bytes: Buffer): string | undefined {
  if (readBom(bytes) !== undefined) return decodeWithBom(bytes, undefined, 'The form');
  const wide = sniffUtf16Or32(bytes);
  return wide === undefined ? undefined : decodeAs(wide, bytes, 'The form');
}

function toFormData(entries: readonly FormEntry[], declared: string | undefined, maxDepth: number): FormData {
  const label =
    declared ??
    entries.find(({ name }) => isCharsetField(name))?.content.toString('latin1', 0, MAX_LABEL_LENGTH);
  const charset = charsetFor(label);
  const form = new FormData();
  for (const { name: sentName, content, type, filename } of entries) {
    const name = decodeFieldName(sentName, charset, maxDepth);
    const subject = describeField(name);
    if (filename !== undefined) {
      const fileName = toFileName(filename, label, charsetLabel(type));
      form.append(name, new File([content], fileName, { type: type || 'text/plain' })); // RFC 7578 §4.4
    } else if (type === undefined) {
      form.append(name, decodeAs(charset, content, subject));
    } else {
      form.append(name, unnamedValue(content, type, label, subject));
    }
  }
  return form;
}

/** Whether this field names the charset of the form (RFC 7578 §4.6). */
export function isCharsetField(name: SentName): boolean {
  return typeof name === 'string' ? name === '_charset_' : name.equals(CHARSET_FIELD);
}

export function decodeFieldName(sent: SentName, charset: Charset, maxDepth: number): string {
  const name = typeof sent === 'string' ? sent : decodeAs(charset, sent, 'The name of a form field');
  checkNesting(name, maxDepth);
  return name;
}

/** Begins the sentence of an error. */
export function describeField(name: string): string {
  return `The form field ${JSON.stringify(name.slice(0, 80))}`;
}

/** Names stay flat here, but whoever expands `a[b][c]` gets an object with a level for each bracket. */
function checkNesting(name: string, maxDepth: number): void {
  let depth = 1;
  for (let at = name.indexOf('['); at !== -1; at = name.indexOf('[', at + 1)) {
    if (++depth > maxDepth) {
      throw fault(
        'NESTING_TOO_DEEP',
        `The name of a form field nests deeper than the limit of ${maxDepth} levels`,
      );
    }
  }
}
