export type FieldLine = readonly [name: string, value: string];

/** RFC 9110 §5.6.2. The suite has its own, so that a mistake in the server's cannot hide itself. */
export const TOKEN_PATTERN = "[!#$%&'*+.^_`|~0-9A-Za-z-]+";
export const TOKEN = new RegExp(`^${TOKEN_PATTERN}$`);

/** Removes optional whitespace, which is less than what `trim` removes. */
export function trimWhitespace(text: string): string {
  return text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
}

/** A header or trailer section as it arrived. Names are matched without regard to case. */
export class Fields {
  readonly lines: readonly FieldLine[];

  constructor(lines: readonly FieldLine[] = []) {
    this.lines = lines;
  }

  /** The value of each line with this name. */
  all(name: string): string[] {
    return this.lines
      .filter(([other]) => other.toLowerCase() === name.toLowerCase())
      .map(([, value]) => value);
  }

  has(name: string): boolean {
    return this.all(name).length > 0;
  }

  /** The combined value (RFC 9110 §5.2). */
  get(name: string): string | undefined {
    return this.has(name) ? this.all(name).join(', ') : undefined;
  }

  /** The members of a list of tokens, in lower case. */
  list(name: string): string[] {
    return (this.get(name) ?? '').toLowerCase().split(',').map(trimWhitespace).filter(Boolean);
  }
}
