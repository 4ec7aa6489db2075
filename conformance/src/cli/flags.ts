import { parseArgs } from 'node:util';
import { is, type Rule } from '@quayside/http-core/options';
import { ConformanceError } from '../engine/errors.ts';
import { parseUrl } from '../engine/settings.ts';

export interface Flag {
  /** The placeholder for its value in the usage. A flag without one is a switch. */
  value?: string;
  help: string;
}

export type Flags = Record<string, Flag>;

export function badArgument(message: string): ConformanceError {
  return new ConformanceError('INVALID_ARGUMENT', `${message} (see --help)`);
}

/** A command line, checked against the flags that a command has. */
export class Arguments<Name extends string> {
  readonly #values = new Map<string, string[]>();
  readonly #positionals: string[] = [];

  constructor(args: readonly string[], flags: Record<Name, Flag>) {
    const table = new Map<string, Flag>(Object.entries(flags));
    const options = Object.fromEntries(
      [...table].map(([name, { value }]) => [name, { type: value ? 'string' : 'boolean' } as const]),
    );
    for (const token of parseArgs({ args: [...args], options, strict: false, tokens: true }).tokens) {
      if (token.kind === 'positional') this.#positionals.push(token.value);
      if (token.kind !== 'option') continue;
      const { name, rawName, value = '', inlineValue } = token;
      const flag = table.get(name);
      if (!flag) throw badArgument(`Unknown flag ${rawName}`);
      if (!flag.value && inlineValue) throw badArgument(`${rawName} takes no value`);
      if (flag.value && (value === '' || (!inlineValue && value.startsWith('--')))) {
        throw badArgument(`${rawName} needs a value: ${rawName} ${flag.value}`);
      }
      this.#values.set(name, [...(this.#values.get(name) ?? []), value]);
    }
  }

  url(): URL {
    const [url, extra] = this.#positionals;
    if (url === undefined) throw badArgument('The URL of the server is missing');
    if (extra !== undefined) throw badArgument(`One URL is expected, but there is also "${extra}"`);
    return parseUrl(url);
  }

  has(name: Name): boolean {
    return this.#values.has(name);
  }

  text(name: Name): string | undefined {
    return this.#values.get(name)?.at(-1);
  }

  /** The values of a flag that may be repeated, or hold several between commas. */
  list(name: Name): string[] {
    const items = (this.#values.get(name) ?? []).flatMap((value) => value.split(/[\s,]+/)).filter(Boolean);
    if (this.has(name) && items.length === 0) throw badArgument(`--${name} needs a value`);
    return items;
  }

  number(name: Name, rule: Rule = is.rule('a number, 0 or more', Number.isFinite)): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d+(\.\d+)?$/.test(text) && rule.accepts(Number(text))) return Number(text);
    throw badArgument(`--${name} must be ${rule.expected}, not "${text}"`);
  }
}

export function describeFlags(title: string, flags: Flags): string {
  const lines = Object.entries(flags).map(
    ([name, { value = '', help }]) => `  ${`--${name} ${value}`.padEnd(25)} ${help}`,
  );
  return `${title}\n${lines.join('\n')}\n`;
}
