/** A value with parameters, such as `text/html; charset=utf-8` or `gzip;q=0.5` (RFC 9110 §5.6.6). */
export interface Parameterized {
  /** What comes before the first `;`, trimmed and in lower case. */
  readonly value: string;
  /** Names are in lower case and values are unquoted. Of two with one name, the first counts. */
  readonly parameters: ReadonlyMap<string, string>;
}

const QUOTED_PAIR = /\\(.)/gs;

/** Never fails: a parameter that has no `=` is left out. `escape` finds the escapes of a quoted string. */
export function parseParameterized(text: string, escape = QUOTED_PAIR): Parameterized {
  const [value = '', ...rest] = splitOutsideQuotes(text, ';');
  const parameters = new Map<string, string>();
  for (const parameter of rest) {
    const equals = parameter.indexOf('=');
    if (equals === -1) continue;
    const name = trim(parameter.slice(0, equals)).toLowerCase();
    if (!parameters.has(name)) parameters.set(name, unquote(trim(parameter.slice(equals + 1)), escape));
  }
  return { value: value.toLowerCase(), parameters };
}

/** The trimmed pieces between separators. A separator within a quoted parameter value is only text. */
export function splitOutsideQuotes(text: string, separator: ',' | ';'): string[] {
  const pieces: string[] = [];
  let start = 0;
  let quoted = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') quoted = !quoted;
    else if (quoted && character === '\\') index++;
    else if (!quoted && character === separator) {
      pieces.push(trim(text.slice(start, index)));
      start = index + 1;
    }
  }
  pieces.push(trim(text.slice(start)));
  return pieces;
}

// String.trim() would also take U+00A0, which here is a byte of some other character.
function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (text[start] === ' ' || text[start] === '\t') start++;
  while (end > start && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--;
  return text.slice(start, end);
}

function unquote(value: string, escape: RegExp): string {
  if (!value.startsWith('"')) return value;
  return value.slice(1, value.endsWith('"') ? -1 : undefined).replace(escape, '$1');
}
