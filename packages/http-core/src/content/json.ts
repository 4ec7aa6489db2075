import { fault } from '../model/http-error.ts';
import { sniffWide, readMark } from './charsets.ts';
import { describeSyntaxError } from './json-syntax.ts';
import { asBuffer, charsetLabel, decodeAs, decodeMarked } from './text.ts';

/**
 * Decodes a body as `decodeText` does, and parses it. UTF-16 and UTF-32 need no mark or label.
 * Bad syntax is a 400 that says where, and so is nesting deeper than `maxDepth`.
 *
 * @example
 * decodeJson(await request.bytes(), request.headers.get('content-type'), request.limits.maxDepth);
 */
export function decodeJson(bytes: Uint8Array, contentType: string | null, maxDepth: number): unknown {
  const buffer = asBuffer(bytes);
  const wide = sniffWide(buffer);
  const text =
    wide !== undefined && readMark(buffer) === undefined
      ? decodeAs(wide, buffer, 'The body')
      : decodeMarked(buffer, charsetLabel(contentType), 'The body');
  if (mayNestDeeper(text, maxDepth) && nestsDeeper(text, maxDepth)) {
    throw fault('NESTING_TOO_DEEP', `The JSON nests deeper than the limit of ${maxDepth} levels`);
  }
  try {
    return JSON.parse(text);
  } catch {
    throw fault('INVALID_JSON', `The body is not valid JSON: ${describeSyntaxError(text)}`);
  }
}

// Most bodies hold fewer brackets than the limit, and indexOf counts them far faster than a scan can.
function mayNestDeeper(text: string, maxDepth: number): boolean {
  if (text.length <= maxDepth) return false;
  let count = 0;
  for (let at = text.indexOf('{'); at !== -1 && count <= maxDepth; at = text.indexOf('{', at + 1)) count++;
  for (let at = text.indexOf('['); at !== -1 && count <= maxDepth; at = text.indexOf('[', at + 1)) count++;
  return count > maxDepth;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

function nestsDeeper(text: string, maxDepth: number): boolean {
  let depth = 0;
  let quoted = false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) quoted = !quoted;
    else if (quoted) index += code === BACKSLASH ? 1 : 0;
    else if (code === 0x5d || code === 0x7d) depth--;
    else if ((code === 0x5b || code === 0x7b) && ++depth > maxDepth) return true;
  }
  return false;
}
