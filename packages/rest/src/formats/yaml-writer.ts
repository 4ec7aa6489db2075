import { Document, Scalar, visit } from 'yaml';
import { asData } from './format.ts';

// What YAML cannot print, or what YAML 1.1 takes for a line break, and JSON's quoting leaves alone.
const UNPRINTABLE = /[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g;
// `<<` and `=` have meanings of their own in YAML 1.1.
const NEEDS_QUOTES = /[\0-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]|^(?:<<|=)$/;

/** Writes YAML 1.2 in which a string is also a string to a reader of 1.1: `no` and `12:30` get quotes. */
export function writeYaml(value: unknown): string {
  const document = new Document(asData(value), { compat: 'yaml-1.1' });
  visit(document, {
    Scalar(_key, scalar) {
      if (typeof scalar.value === 'string' && NEEDS_QUOTES.test(scalar.value))
        scalar.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return document
    .toString({ lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true })
    .replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
