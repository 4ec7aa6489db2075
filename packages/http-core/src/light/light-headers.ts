import type { Fields } from '../model/fields.ts';
import { isToken } from '../model/token.ts';
import { STATE, passOn } from './stand-in.ts';

/** A value that `Headers` would neither refuse nor trim. */
const PLAIN_VALUE = /^(?![\t ])[\t\x20-\x7e\x80-\xff]*(?<![\t ])$/;

export function isPlainValue(value: unknown): value is string {
  return typeof value === 'string' && PLAIN_VALUE.test(value);
}

/** The fields of a light message. They stay as they came until they are changed or listed. */
export class HeadersState {
  /** Once set, this holds the truth. A message that is built puts its own `Headers` here. */
  built: Headers | undefined;
  readonly #fields: Fields;
  readonly #isHidden: ((name: string) => boolean) | undefined;
  #standIn: Headers | undefined;

  /** `isHidden` is asked with names in lower case. */
  constructor(fields: Fields, isHidden?: (name: string) => boolean) {
    this.#fields = fields;
    this.#isHidden = isHidden;
  }

  get standIn(): Headers {
    return (this.#standIn ??= new LightHeaders(this) as unknown as Headers);
  }

  lines(): [string, string][] {
    if (this.built !== undefined) return [...this.built];
    return this.#fields.raw.filter(([name]) => !this.#isHidden?.(name.toLowerCase())) as [string, string][];
  }

  /** What `Headers.get()` would give, or `undefined` where it must be asked. */
  find(name: unknown): string | null | undefined {
    if (this.built !== undefined || !isToken(name)) return undefined;
    if (this.#isHidden?.(name.toLowerCase())) return null;
    const [value = null, second] = this.#fields.getAll(name);
    return second === undefined && (value === null || isPlainValue(value)) ? value : undefined;
  }

  build(): Headers {
    return (this.built ??= new Headers(this.lines()));
  }
}

export class LightHeaders {
  readonly [STATE]: HeadersState;

  constructor(state: HeadersState) {
    this[STATE] = state;
  }

  get(...args: unknown[]): unknown {
    const value = this[STATE].find(args[0]);
    return value === undefined ? passOn(this, 'get', args) : value;
  }

  has(...args: unknown[]): unknown {
    const value = this[STATE].find(args[0]);
    return value === undefined ? passOn(this, 'has', args) : value !== null;
  }

  forEach(...args: unknown[]): void {
    const [callback, receiver = globalThis] = args;
    if (typeof callback !== 'function') passOn(this, 'forEach', args);
    else for (const [name, value] of this[STATE].build()) callback.call(receiver, value, name, this);
  }
}
