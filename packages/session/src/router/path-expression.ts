import { decodeSpan, segmentText } from './path-pattern.ts';

// A decoded `%` or `/` would be ambiguous, and a line break would not match the `.` in the pattern of a guard.
const STAYS_ENCODED = /[%/\n\r\u2028\u2029]/g;

/**
 * A regular expression for a path. It is tested against the decoded path, as the segments of a
 * pattern are, so that no spelling reaches one and avoids the other.
 */
export class PathExpression {
  readonly source: string;
  /** The groups, by number and by name. */
  readonly names: readonly string[];
  readonly #expression: RegExp;
  readonly #strict: boolean;

  constructor(expression: RegExp, strict: boolean) {
    // With `g` or `y`, one request's match would decide where the next one's begins.
    const flags = expression.flags.replace(/[gy]/g, '');
    this.source = String(expression);
    this.names = Object.keys(groupsOf(new RegExp(`${expression.source}|`, flags).exec('')));
    this.#expression = new RegExp(expression.source, flags);
    this.#strict = strict;
  }

  matches(path: string): boolean {
    return this.#match(path) !== null;
  }

  /** Adds the groups that took part in the match, decoded unless `form` is `'raw'`. */
  capture(path: string, params: Record<string, string>, form?: 'raw'): void {
    for (const [name, value] of Object.entries(groupsOf(this.#match(path)))) {
      if (value !== undefined) params[name] = form === undefined ? decodeSpan(value) : value;
    }
  }

  #match(path: string): RegExpExecArray | null {
    const text = path.includes('%') ? path.split('/').map(decodeForMatching).join('/') : path;
    if (this.#strict || text === '/') return this.#expression.exec(text);
    const bare = text.endsWith('/') ? text.slice(0, -1) : text;
    // Only one slash is ignored: `/a//` is not another spelling of `/a/`.
    if (bare.endsWith('/')) return this.#expression.exec(text);
    return this.#expression.exec(bare) ?? this.#expression.exec(`${bare}/`);
  }
}

function decodeForMatching(segment: string): string {
  return segmentText(segment)?.replace(STAYS_ENCODED, encodeURIComponent) ?? segment;
}

function groupsOf(match: RegExpExecArray | null): Record<string, string | undefined> {
  const numbered = match?.slice(1).map((value, index) => [index + 1, value] as const) ?? [];
  return { ...Object.fromEntries(numbered), ...match?.groups };
}
