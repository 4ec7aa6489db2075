import { type Field, FieldStore } from '../model/fields.ts';
import { type HttpError, fault } from '../model/http-error.ts';
import type { ParserLimits } from './limits.ts';

const TAB = 0x09;
const SPACE = 0x20;
const COLON = 0x3a;

export function sectionTooLarge({ maxHeaderSize }: ParserLimits): HttpError {
  return fault('FIELDS_TOO_LARGE', `The fields are larger than the limit of ${maxHeaderSize} bytes`);
}

/**
 * A header or trailer section that llhttp has accepted, kept as one Latin-1 string and the offsets
 * of its lines. No string is made for a name or a value until somebody asks for it.
 */
export class FieldSection extends FieldStore {
  readonly #text: string;
  /** Where each line starts, the empty last one included. */
  readonly #starts: number[];
  /** A bit for the first letter of each name. Most look-ups are for a field that is absent, and end here. */
  readonly #initials: number;
  #raw: Field[] | undefined;

  /** `text` holds the section from `from` on, and ends with its empty line. */
  constructor(text: string, from: number, maxFields: number) {
    super();
    const starts = [from];
    let initials = 0;
    for (let at = from; at < text.length - 2;) {
      const initial = text.charCodeAt(at);
      if (isBlank(initial)) throw fault('MALFORMED_MESSAGE', 'A field line begins with white space');
      initials |= letterBit(initial);
      if (starts.length > maxFields)
        throw fault('FIELDS_TOO_LARGE', `There are more than ${maxFields} fields`);
      at = text.indexOf('\n', at) + 1;
      starts.push(at);
    }
    this.#text = text;
    this.#starts = starts;
    this.#initials = initials;
  }

  get count(): number {
    return this.#starts.length - 1;
  }

  /** The first letter of a line's name, in lower case. */
  initial(line: number): number {
    return this.#text.charCodeAt(this.#start(line)) | 0x20;
  }

  /** The value of a line if it has this lower-case name. */
  valueIf(line: number, name: string): string | undefined {
    const text = this.#text;
    const start = this.#start(line);
    const end = this.#start(line + 1);
    const colon = start + name.length;
    if (colon >= end || text.charCodeAt(colon) !== COLON) return undefined;
    for (let index = 0; index < name.length; index++) {
      const code = text.charCodeAt(start + index);
      const lower = code >= 0x41 && code <= 0x5a ? code + 0x20 : code;
      if (lower !== name.charCodeAt(index) || code === COLON) return undefined;
    }
    return this.#value(colon, end);
  }

  override get(name: string): string | null {
    if ((this.#initials & letterBit(name.charCodeAt(0))) === 0) return null;
    const wanted = name.toLowerCase();
    let found: string | null = null;
    for (let line = 0; line < this.count; line++) {
      const value = this.valueIf(line, wanted);
      if (value === undefined) continue;
      if (found !== null) return super.get(name);
      found = value;
    }
    return found;
  }

  get raw(): readonly Field[] {
    return (this.#raw ??= Array.from({ length: this.count }, (_, line) => {
      const start = this.#start(line);
      const colon = this.#text.indexOf(':', start);
      return [this.#text.slice(start, colon), this.#value(colon, this.#start(line + 1))];
    }));
  }

  #start(line: number): number {
    return this.#starts[line] ?? 0;
  }

  // trim() would also take U+00A0, which here is a byte of the value.
  #value(colon: number, nextLine: number): string {
    const text = this.#text;
    let start = colon + 1;
    let end = nextLine - 2;
    while (start < end && isBlank(text.charCodeAt(start))) start++;
    while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
    return text.slice(start, end);
  }
}

/** The same bit for both cases of a letter. Other characters share them, which costs only a search. */
function letterBit(code: number): number {
  return 1 << (code & 31);
}

function isBlank(code: number): boolean {
  return code === SPACE || code === TAB;
}
