import { parseMediaType } from '../fields/media-type.ts';
import { fault } from '../model/http-error.ts';
import { charsetFor, readMark, sniffWide } from './charsets.ts';
import type { FormEntry } from './form-entry.ts';
import { readMultipart } from './multipart.ts';
import { asBuffer, charsetLabel, decodeAs, decodeMarked } from './text.ts';
import { readUrlEncoded } from './urlencoded.ts';

const URL_ENCODED = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';
const CHARSET_FIELD = Buffer.from('_charset_');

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
    const unmarked = buffer.subarray(readMark(buffer)?.[1]);
    return toFormData(readMultipart(unmarked, type.parameters.get('boundary')), label, maxDepth);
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
  const saved = decodeSaved(buffer);
  if (saved === undefined) return toFormData(readUrlEncoded(buffer), label, maxDepth);
  return toFormData(readUrlEncoded(Buffer.from(saved)), 'utf-8', maxDepth);
}

/** The text of a URL-encoded form that was saved with a byte-order mark or as UTF-16. */
function decodeSaved(bytes: Buffer): string | undefined {
  if (readMark(bytes) !== undefined) return decodeMarked(bytes, undefined, 'The form');
  const wide = sniffWide(bytes);
  return wide === undefined ? undefined : decodeAs(wide, bytes, 'The form');
}

function toFormData(entries: readonly FormEntry[], declared: string | undefined, maxDepth: number): FormData {
  // RFC 7578 §4.6
  const label =
    declared ?? entries.find(({ name }) => name.equals(CHARSET_FIELD))?.content.toString('latin1', 0, 64);
  const charset = charsetFor(label);
  const form = new FormData();
  for (const { name: sentName, content, type, filename } of entries) {
    const name = decodeAs(charset, sentName, 'The name of a form field');
    checkNesting(name, maxDepth);
    const subject = `The form field ${JSON.stringify(name.slice(0, 80))}`;
    if (filename !== undefined) {
      const path = typeof filename === 'string' ? filename : decodeAs(charset, filename, 'A file name');
      form.append(name, new File([content], lastSegment(path), { type }));
    } else if (type === undefined) {
      form.append(name, decodeAs(charset, content, subject));
    } else if (parseMediaType(type)?.essence === 'application/octet-stream') {
      form.append(name, new File([content], '', { type }));
    } else {
      form.append(name, decodeMarked(content, charsetLabel(type) ?? label, subject));
    }
  }
  return form;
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

// RFC 7578 §4.2: a receiver does not use the folders in a file name.
function lastSegment(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  return name === '.' || name === '..' ? '' : name;
}
