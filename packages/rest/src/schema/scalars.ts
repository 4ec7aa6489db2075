import { type Branch, type SchemaShape, choices, matches } from './shape.ts';

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const INTEGER = /^([+-]?\d+)(?:\.0*)?$/;
const SHORT_INTEGER = /^\d{1,15}$/;
// `BigInt` takes more than linear time.
const BIGINT = /^[+-]?\d{1,4096}$/;
// RFC 3339 §5.6, with the seconds or the whole time left out. A time with no offset names no one moment.
const DATE = /^(\d{4}-\d\d-\d\d)(?:[t ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:z|[+-]\d\d:\d\d))?$/i;
const BOOLEANS = new Map([
  ['true', true],
  ['false', false],
  ['1', true],
  ['0', false],
  // What a checkbox sends.
  ['on', true],
  ['off', false],
]);

// Valibot gives some formats no pattern. These are loose: they need only tell such a string from other values.
const FORMATS = new Map([
  ['uuid', /^[\da-f-]{36}$/i],
  ['email', /^[^@]+@[^@]+$/],
  ['uri', /^\s*[a-z][\w+.-]*:/i],
  ['date', /^\d{4}-\d\d-\d\d$/],
  ['date-time', /^\d{4}-\d\d-\d\d[^,]+$/],
  ['time', /^\d\d:[^,]+$/],
  ['ipv4', /^\d+\.\d+\.\d+\.\d+$/],
  ['ipv6', /^[\da-f.]*:[\da-f:.]+$/i],
]);

/** The string, number, boolean, date or `null` that a text stands for here, or `undefined` if none fits. */
export function readScalar(text: string, shape: SchemaShape): unknown {
  if (takesText(shape, text)) return text;
  if (shape.takesAnyInteger && SHORT_INTEGER.test(text)) return Number(text);
  const word = text.trim().toLowerCase();
  if (shape.hasType('number') || shape.hasType('integer')) {
    const number = readNumber(word);
    if (number !== undefined && shape.branches.some((branch) => takesNumber(branch, number))) return number;
  }
  if (shape.hasType('boolean') && BOOLEANS.has(word)) return BOOLEANS.get(word);
  if (shape.hasType('null') && (word === '' || word === 'null')) return null;
  return readNative(word, shape);
}

/** The bigint or the date that a text stands for here, if any. */
export function readNative(text: string, shape: SchemaShape): bigint | Date | undefined {
  if (shape.hasType('bigint') && BIGINT.test(text)) return BigInt(text);
  const day = shape.hasType('date') ? DATE.exec(text)?.[1] : undefined;
  // `Date` would take 30 February for a day in March.
  if (day === undefined || new Date(day).toJSON()?.startsWith(day) !== true) return undefined;
  const date = new Date(text.toUpperCase().replace(' ', 'T'));
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** Whether some alternative is a string such as this one. */
export function takesText(shape: SchemaShape, text: string): boolean {
  return shape.hasType('string') && shape.branches.some((branch) => isTextOf(branch, text));
}

function isTextOf(branch: Branch, text: string): boolean {
  const { type, pattern, format = '', minLength = 0, maxLength = Infinity } = branch;
  if (type !== 'string' || text.length < minLength || text.length > maxLength) return false;
  if (pattern !== undefined) return matches(pattern, text);
  return choices(branch)?.includes(text) ?? FORMATS.get(format)?.test(text) ?? true;
}

function takesNumber(branch: Branch, number: number): boolean {
  return (
    (branch.type === 'number' || branch.type === 'integer') && (choices(branch)?.includes(number) ?? true)
  );
}

function readNumber(word: string): number | undefined {
  if (!NUMBER.test(word)) return undefined;
  const number = Number(word);
  if (Number.isSafeInteger(number)) return number;
  // An integer too long for a double would be rounded, so it is converted only if it prints as it was sent.
  const digits = INTEGER.exec(word)?.[1];
  return Number.isFinite(number) && (digits === undefined || digits === String(number)) ? number : undefined;
}

export function isBlank(value: unknown): boolean {
  return typeof value === 'string' && value.trim() === '';
}
