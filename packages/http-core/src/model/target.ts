import { isIPv6 } from 'node:net';
import { fault } from './http-error.ts';
import { percentEncode } from './percent.ts';

export interface RequestTarget {
  /** The authority of an absolute or CONNECT target, which outranks Host (RFC 9112 §3.2.2). */
  readonly authority: string | undefined;
  readonly path: string;
  readonly search: string;
}

const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)(.*)$/is;

/** Takes apart any of the four forms of RFC 9112 §3.2. The path is not yet normalised. */
export function splitTarget(method: string, target: string): RequestTarget {
  if (target.includes('#')) throw fault('INVALID_TARGET', 'A request target cannot have a fragment');
  if (method === 'CONNECT') {
    if (/:\d+$/.test(target) && isHost(target)) return { authority: target, path: '', search: '' };
    throw fault('INVALID_TARGET', 'The target of CONNECT must be a host and a port');
  }
  if (target.startsWith('/')) return splitQuery(undefined, target);
  if (target === '*' && method === 'OPTIONS') return { authority: undefined, path: '*', search: '' };
  const [, authority, rest = ''] = ABSOLUTE_FORM.exec(target) ?? [];
  if (authority && isHost(authority)) return splitQuery(authority, rest.startsWith('/') ? rest : `/${rest}`);
  throw fault('INVALID_TARGET', 'The request target must be a path, or an http URL with no user name');
}

function splitQuery(authority: string | undefined, rest: string): RequestTarget {
  const mark = rest.indexOf('?');
  if (mark === -1) return { authority, path: rest, search: '' };
  return { authority, path: rest.slice(0, mark), search: rest.slice(mark) };
}

const HOST = /^(?:\[([0-9a-f:.]+)\]|(?:[\w.~!$&'()*+;=-]|%[0-9a-f]{2})+)(?::(\d*))?$/i;
let lastValidHost = '';

/**
 * Whether this is `uri-host [ ":" port ]` or empty (RFC 9110 §7.2). The grammar allows a comma,
 * but no real name has one, and it is what two Host lines look like once they are joined.
 */
export function isHost(value: string): boolean {
  if (value === lastValidHost || value === '') return true;
  const match = HOST.exec(value);
  if (match === null || Number(match[2] ?? 0) > 65_535) return false;
  if (match[1] !== undefined && !isIPv6(match[1])) return false;
  lastValidHost = value;
  return true;
}

const NEEDS_NORMALIZING = /[^\x21-\x7e]|[%\\?#]|\/\./;
const TO_NORMALIZE = /%([0-9a-f]{2})?|[^\x21-\x7e]+|[\\?#]/gi;
const UNRESERVED = /[\w.~-]/;

/** Gives the one spelling of a path that guards, routes and files all see (RFC 3986 §6.2.2). */
export function normalizePath(path: string): string {
  if (!NEEDS_NORMALIZING.test(path)) return path;
  const normalized = path.replace(TO_NORMALIZE, (found: string, hex: string | undefined) => {
    if (found === '%') throw fault('INVALID_TARGET', 'A "%" in the path is not followed by two hex digits');
    if (hex === undefined) return percentEncode(found);
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    return UNRESERVED.test(character) ? character : found.toUpperCase();
  });
  return normalized.includes('/.') ? removeDotSegments(normalized) : normalized;
}

// RFC 3986 §5.2.4
function removeDotSegments(path: string): string {
  const segments = path.slice(1).split('/');
  const kept: string[] = [];
  for (const segment of segments) {
    if (segment === '..') kept.pop();
    else if (segment !== '.') kept.push(segment);
  }
  const last = segments.at(-1);
  if (last === '.' || last === '..') kept.push('');
  return `/${kept.join('/')}`;
}

/** Decodes a segment of `request.path`, once. Bytes that are not UTF-8 are a 400. */
export function decodeSegment(segment: string): string {
  if (!segment.includes('%')) return segment;
  try {
    return decodeURIComponent(segment);
  } catch {
    throw fault('INVALID_TARGET', 'The path holds percent-encoded bytes that are not UTF-8');
  }
}
