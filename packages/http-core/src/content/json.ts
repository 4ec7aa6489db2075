import { fault } from '../model/http-error.ts';
import { sniffUtf16Or32, readBom } from './charsets.ts';
import { describeSyntaxError } from './json-syntax.ts';
import { asBuffer, charsetLabel, decodeAs, decodeWithBom } from './text.ts';

// An empty array takes two bytes to send and about sixty to hold, so a size limit alone does not bound
// the heap. A body with more containers (arrays and objects) than this must average some bytes for each.
const FREE_CONTAINERS = 1_000_000;
const MIN_BYTES_PER_CONTAINER = 5;

/**
 * Decodes a body as `decodeText` does, and parses it. UTF-16 and UTF-32 need no mark or label.
 * Bad syntax is a 400 that says where, and so is nesting deeper than `maxDepth`.
 *
 * @example
 * decodeJson(await request.bytes(), request.headers.get('content-type'), request.limits.maxDepth);
 */
export function decodeJson(bytes: Uint8Array, contentType: string | null, maxDepth: number): unknown {
  const buffer = asBuffer(bytes);
  const wide = sniffUtf16Or32(buffer);
  const text =
    wide !== undefined && readBom(buffer) === undefined
      ? decodeAs(wide, buffer, 'The body')
      : decodeWithBom(buffer, charsetLabel(contentType), 'The body');
  if (opensMoreThan(Math.min(maxDepth, FREE_CONTAINERS), text)) checkStructure(text, maxDepth);
  try {
    return JSON.parse(text);
  } catch {
    throw fault('INVALID_JSON', `The body is not valid JSON: ${describeSyntaxError(text)}`);
  }
}

// Most bodies hold fewer brackets than the limit, and indexOf counts them far faster than a scan can.
function opensMoreThan(limit: number, text: string): boolean {
  if (text.length <= limit) return false;
  let count = 0;
  for (let at = text.indexOf('{'); at !== -1 && count <= limit; at = text.indexOf('{', at + 1)) count++;
  for (let at = text.indexOf('['); at !== -1 && count <= limit; at = text.indexOf('[', at + 1)) count++;
  return count > limit;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

function checkStructure(text: string, maxDepth: number): void {
  const most = Math.max(FREE_CONTAINERS, Math.floor(text.length / MIN_BYTES_PER_CONTAINER));
  let opened = 0;
  let depth = 0;
  let quoted = false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) quoted = !quoted;
    else if (quoted) index += code === BACKSLASH ? 1 : 0;
    else if (code === 0x5d || code === 0x7d) depth--;
    else if (code !== 0x5b && code !== 0x7b) continue;
    else if (++depth > maxDepth) {
      throw fault('NESTING_TOO_DEEP', `The JSON nests deeper than the limit of ${maxDepth} levels`);
    } else if (++opened > most) {
      throw fault('JSON_TOO_DENSE', `The JSON holds more than ${most} arrays and objects, and little else`);
    }
  }
}
