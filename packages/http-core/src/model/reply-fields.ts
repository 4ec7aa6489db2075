import { misuse } from './codes.ts';
import { type Field, FieldList, type FieldsInit, hasToken, removedNames, toLines } from './fields.ts';
import { isToken } from './token.ts';

const FORBIDDEN_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/; // RFC 9110 §5.5
const MAX_KNOWN_NAMES = 512;
const LONGEST_KNOWN_NAME = 64;

/** Names that have passed the check, each with its lower-case form. A program uses few. */
const knownNames = new Map<string, string>();

/**
 * Fields that are safe to send: none can split a reply. Each line is checked once, also when it is carried over
 * into a changed reply, and all are laid out once, so a reply that is reused costs nothing more.
 */
export class ReplyFields extends FieldList {
  /** The lines as they go on the wire, less those about framing, which the serializer decides. */
  readonly text: string = '';
  readonly declaredLength: number | undefined;
  readonly hasDate: boolean = false;
  readonly hasUpgrade: boolean = false;
  readonly closes: boolean = false;
  /** The serializer's cache of the status line, fields and Date that it last wrote for these fields. */
  lastStart: { readonly status: number; readonly second: number; readonly text: string } | undefined;
  /** The name of each line, in lower case. */
  readonly #names: readonly string[];

  /** `names` is for lines that have been checked. They begin with all those of `base`, whose layout is then kept. */
  constructor(lines: readonly Field[], names: readonly string[] = lines.map(checkField), base?: ReplyFields) {
    super(lines);
    this.#names = names;
    if (base !== undefined) {
      this.text = base.text;
      this.declaredLength = base.declaredLength;
      this.hasDate = base.hasDate;
      this.hasUpgrade = base.hasUpgrade;
      this.closes = base.closes;
    }
    for (let index = base?.raw.length ?? 0; index < lines.length; index++) {
      const line = lines[index] as Field;
      const name = names[index];
      if (name === 'content-length') this.declaredLength = readLength(line[1], this.declaredLength);
      else if (name === 'connection') this.closes ||= hasToken(line[1], 'close');
      else if (name !== 'transfer-encoding') this.text += `${line[0]}: ${line[1]}\r\n`;
      if (name === 'date') this.hasDate = true;
      if (name === 'upgrade') this.hasUpgrade = true;
    }
  }

  override get(name: string): string | null {
    const wanted = knownNames.get(name) ?? name.toLowerCase();
    const index = this.#names.indexOf(wanted);
    if (index === -1) return null;
    return this.#names.includes(wanted, index + 1) ? super.get(name) : (this.raw[index] as Field)[1];
  }

  /** Gives the lines that `mergeLines` would. */
  merge(changes: FieldsInit): ReplyFields {
    const added = toLines(changes);
    const addedNames = added.map(checkField);
    const removed = removedNames(changes);
    const lines: Field[] = [];
    const names: string[] = [];
    for (let index = 0; index < this.raw.length; index++) {
      const name = this.#names[index] as string;
      if (removed.includes(name) || (name !== 'set-cookie' && addedNames.includes(name))) continue;
      lines.push(this.raw[index] as Field);
      names.push(name);
    }
    const keepsAll = lines.length === this.raw.length;
    for (let index = 0; index < added.length; index++) {
      lines.push(added[index] as Field);
      names.push(addedNames[index] as string);
    }
    return new ReplyFields(lines, names, keepsAll ? this : undefined);
  }
}

/** Gives the name in lower case. */
function checkField(field: Field): string {
  const name = field[0];
  const value = field[1];
  const known = knownNames.get(name) ?? checkName(name);
  if (!FORBIDDEN_IN_VALUE.test(value)) return known;
  // The value stays out of the message, since it may be a secret.
  const point = value
    .charCodeAt(value.search(FORBIDDEN_IN_VALUE))
    .toString(16)
    .toUpperCase()
    .padStart(4, '0');
  throw misuse('INVALID_FIELD', `The value of ${name} holds U+${point}, which a field cannot carry`);
}

function checkName(name: string): string {
  if (!isToken(name)) throw misuse('INVALID_FIELD', `${JSON.stringify(name)} is not a field name`);
  if (name.length > LONGEST_KNOWN_NAME) return name.toLowerCase();
  if (knownNames.size === MAX_KNOWN_NAMES) knownNames.clear();
  // A property key is a string of its own, which compares fast and keeps no upstream's head alive as a slice would.
  const [spelling = name] = Object.keys({ [name]: true });
  const [lower = name] = Object.keys({ [name.toLowerCase()]: true });
  knownNames.set(spelling, lower);
  return lower;
}

function readLength(value: string, earlier: number | undefined): number {
  const length = /^\s*\d{1,15}\s*$/.test(value) ? Number(value) : undefined;
  if (length !== undefined && (earlier === undefined || earlier === length)) return length;
  throw misuse('INVALID_FIELD', `Content-Length must be one whole number, not ${JSON.stringify(value)}`);
}
