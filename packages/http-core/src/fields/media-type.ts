import { parseParameterized } from './parameters.ts';
import { remember } from './remember.ts';
import { TOKEN_PATTERN } from '../model/token.ts';

/** A parsed `Content-Type`. All but the values of parameters is in lower case. */
export interface MediaType {
  /** The type and subtype: `application/problem+json`. */
  readonly essence: string;
  readonly type: string;
  readonly subtype: string;
  /** What follows the last `+` of the subtype: `json`. */
  readonly suffix: string | undefined;
  readonly parameters: ReadonlyMap<string, string>;
}

const ESSENCE = new RegExp(`^(${TOKEN_PATTERN})/(${TOKEN_PATTERN})$`); // RFC 9110 §8.3.1

const parse = remember((text): MediaType | undefined => {
  const { value: essence, parameters } = parseParameterized(text);
  const [, type, subtype] = ESSENCE.exec(essence) ?? [];
  if (type === undefined || subtype === undefined) return undefined;
  const plus = subtype.lastIndexOf('+');
  const suffix = plus === -1 ? undefined : subtype.slice(plus + 1);
  return Object.freeze({ essence, type, subtype, suffix, parameters });
});

/**
 * Gives `undefined` for a missing value, and for one that is not a media type.
 *
 * @example
 * parseMediaType('Text/HTML; Charset="utf-8"')?.parameters.get('charset'); // 'utf-8'
 */
export function parseMediaType(value: string | null | undefined): MediaType | undefined {
  return value === null || value === undefined ? undefined : parse(value);
}
