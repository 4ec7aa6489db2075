import { decodeSegment } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';

/** One segment of a pattern: decoded text to equal, or the name of a param. */
export type Segment = { readonly text: string; readonly name?: undefined } | { readonly name: string };

/** What may follow the segments: nothing, a rest that is kept as `*`, or a rest that is left in the path. */
export type PatternKind = 'exact' | 'wildcard' | 'prefix';

const PARAM = /^:(?!__proto__$)([A-Za-z_]\w*)$/;

/** A pattern such as `/users/:id/*`. The trie finds the paths that it matches; this reads their params. */
export class PathPattern {
  readonly source: string;
  readonly segments: readonly Segment[];
  readonly kind: PatternKind;
  readonly names: readonly string[];

  constructor(source: string, use: 'prefix' | 'route' | 'strict route') {
    const parts = split(source);
    const wild = parts.at(-1) === '*';
    if (wild || (parts.at(-1) === '' && use !== 'strict route')) parts.pop();
    this.source = use === 'prefix' ? parts.map((part) => `/${part}`).join('') : source.replace(/^\*$/, '/*');
    this.segments = parts.map((part) => parseSegment(part, source));
    this.kind = use === 'prefix' ? 'prefix' : wild ? 'wildcard' : 'exact';
    const names = this.segments.flatMap(({ name }) => name ?? []);
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated !== undefined) throw invalid(source, `names ":${repeated}" twice`);
    this.names = this.kind === 'wildcard' ? [...names, '*'] : names;
  }

  /** Adds the params of a path that matches, decoded unless `form` is `'raw'`. */
  capture(path: string, params: Record<string, string>, form?: 'raw'): void {
    let start = 1;
    for (const { name } of this.segments) {
      const end = segmentEnd(path, start);
      if (name !== undefined) {
        const raw = path.slice(start, end);
        params[name] = form === undefined ? decodeSegment(raw) : raw;
      }
      start = end + 1;
    }
    if (this.kind !== 'wildcard') return;
    params['*'] = form === undefined ? decodeSpan(path.slice(start)) : path.slice(start);
  }

  /** How many characters of a path that matches are taken by the segments. */
  prefixLength(path: string): number {
    let end = 0;
    for (let left = this.segments.length; left > 0; left--) end = segmentEnd(path, end + 1);
    return end;
  }
}

export function segmentEnd(path: string, start: number): number {
  const slash = path.indexOf('/', start);
  return slash === -1 ? path.length : slash;
}

/** The text of a segment, or `undefined` where its escapes are not UTF-8. */
export function segmentText(segment: string): string | undefined {
  if (!segment.includes('%')) return segment;
  try {
    return decodeURIComponent(segment);
  } catch {
    return undefined;
  }
}

/**
 * Decodes a value that may span segments. `%2F` stays, or `/files/private%2Fkey` would pass a guard
 * of `/files/private` and still reach `/files/*` as `private/key`.
 */
export function decodeSpan(span: string): string {
  return span.includes('%') ? span.split('%2F').map(decodeSegment).join('%2F') : span;
}

function split(source: string): string[] {
  if (source === '*') return ['*'];
  if (!source.startsWith('/')) throw invalid(source, 'must begin with "/"');
  if (/[?#]/.test(source)) throw invalid(source, 'holds "?" or "#", but only the path is matched');
  return source.slice(1).split('/');
}

function parseSegment(part: string, source: string): Segment {
  if (part.includes('*')) throw invalid(source, 'may have "*" only as its whole last segment');
  if (part.startsWith(':')) {
    const name = PARAM.exec(part)?.[1];
    if (name !== undefined) return { name };
    throw invalid(source, `has "${part}", but a param is a whole segment, named by letters, digits and "_"`);
  }
  const text = segmentText(part) ?? part;
  if (text === '.' || text === '..') throw invalid(source, 'has a dot segment, which no path has');
  return { text };
}

function invalid(source: string, problem: string): Error {
  return misuse('INVALID_OPTION', `The pattern ${JSON.stringify(source)} ${problem}`);
}
