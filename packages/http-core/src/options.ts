import { inspect } from 'node:util';
import { misuse } from './model/codes.ts';

/** What one option accepts. */
export interface Rule {
  /** Completes the sentence "The option must be …". */
  readonly expected: string;
  readonly accepts: (value: unknown) => boolean;
}

/** A rule for each option, so that the compiler finds one that is forgotten. */
export type Rules<Options> = { readonly [Name in keyof Options]-?: Rule };

/**
 * Throws for an unknown option or a value out of range, and names the option. `undefined` always
 * passes, as it asks for the default.
 *
 * @example
 * checkOptions('poll()', options, { interval: is.duration, verbose: is.boolean });
 */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options,
  rules: Rules<NoInfer<Options>>,
): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw misuse('INVALID_OPTION', `${owner}: the options must be an object, not ${describe(options)}`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      const known = Object.keys(rules).join(', ');
      throw misuse('INVALID_OPTION', `${owner}: unknown option "${name}". The options are ${known}`);
    }
    const { accepts, expected } = rules[name as keyof Options];
    if (value === undefined || accepts(value)) continue;
    const numeral = typeof value === 'string' && /^\d+$/.test(value) && accepts(Number(value));
    const found = numeral ? 'a string. Convert it with Number()' : describe(value);
    throw misuse('INVALID_OPTION', `${owner}: option "${name}" must be ${expected}, not ${found}`);
  }
}

/** The defaults, each replaced by the option of that name unless it is `undefined`. */
export function withDefaults<Settings extends object>(
  defaults: Settings,
  options: { readonly [Name in keyof Settings]?: NoInfer<Settings>[Name] | undefined },
): Settings {
  const settings = { ...defaults };
  for (const name of Object.keys(defaults) as (keyof Settings)[])
    settings[name] = options[name] ?? defaults[name];
  return settings;
}

// Strings and objects are given by kind alone, since they may hold a secret.
function describe(value: unknown): string {
  if (typeof value === 'string') return value === '' ? 'an empty string' : 'this string';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'this list' : 'this object';
  return inspect(value);
}

function rule(expected: string, accepts: Rule['accepts']): Rule {
  return { expected, accepts };
}

function integer(least: number, most = Number.MAX_SAFE_INTEGER): Rule {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  return rule(
    `a whole number, ${range}`,
    (value) => typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most,
  );
}

function oneOf(...allowed: readonly unknown[]): Rule {
  return rule(allowed.map((value) => inspect(value)).join(' or '), (value) => allowed.includes(value));
}

function either(...rules: readonly Rule[]): Rule {
  return rule(rules.map(({ expected }) => expected).join(', or '), (value) =>
    rules.some(({ accepts }) => accepts(value)),
  );
}

function listOf(item: Rule): Rule {
  return rule(
    `a list in which each is ${item.expected}`,
    (value) => Array.isArray(value) && value.every(item.accepts),
  );
}

function having(expected: string, ...methods: readonly string[]): Rule {
  return rule(expected, (value) =>
    methods.every((name) => typeof Reflect.get(Object(value), name) === 'function'),
  );
}

const LONGEST_TIMER = 2 ** 31 - 1;
const duration = rule(
  `milliseconds, from 1 to ${LONGEST_TIMER}`,
  (value) => typeof value === 'number' && value >= 1 && value <= LONGEST_TIMER,
);

/** The rules that options have in common. */
export const is = {
  rule,
  integer,
  oneOf,
  either,
  listOf,
  /** An object with these methods. */
  having,
  boolean: rule('true or false', (value) => typeof value === 'boolean'),
  string: rule('a string that is not empty', (value) => typeof value === 'string' && value !== ''),
  function: rule('a function', (value) => typeof value === 'function'),
  object: rule('an object', (value) => typeof value === 'object' && value !== null && !Array.isArray(value)),
  /** A size or a count, where `Infinity` lifts the limit. */
  limit: either(integer(0), oneOf(Infinity)),
  /** Milliseconds that a timer can hold. */
  duration,
  /** The same, where `Infinity` lifts the limit. */
  timeout: either(duration, oneOf(Infinity)),
  logger: having('a logger with debug, info, warn and error methods', 'debug', 'info', 'warn', 'error'),
} as const;
