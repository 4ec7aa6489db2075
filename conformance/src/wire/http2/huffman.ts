import { Violation } from '../violation.ts';

/** The length in bits of each symbol's code (RFC 7541 Appendix B). The code is canonical, so these determine it. */
const LENGTHS = [
  13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28,
  28, 28, 28, 28, 28, 6, 10, 10, 12, 13, 6, 8, 11, 10, 10, 8, 11, 8, 6, 6, 6, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 7,
  8, 15, 6, 12, 10, 13, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 8, 7, 8, 13, 19,
  13, 14, 6, 15, 5, 6, 5, 6, 5, 6, 6, 6, 5, 7, 7, 6, 6, 6, 5, 6, 7, 6, 5, 5, 6, 7, 7, 7, 7, 7, 15, 11, 14, 13,
  28, 20, 22, 20, 20, 22, 22, 22, 23, 22, 23, 23, 23, 23, 23, 24, 23, 24, 24, 22, 23, 24, 23, 23, 23, 23, 21,
  22, 23, 22, 23, 23, 24, 22, 21, 20, 22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23, 21, 21, 22, 21, 23,
  22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23, 26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25,
  19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27, 27, 20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25,
  25, 24, 24, 26, 23, 26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27, 27, 27, 27, 26, 30,
];

/** The end-of-string symbol, which no string may contain. */
export const EOS = '\u0100';

/** Each symbol's code, as a string of 0 and 1. */
const CODES = canonicalCodes();
const SYMBOLS = new Map([...CODES].map(([symbol, code]) => [code, symbol]));

function canonicalCodes(): Map<string, string> {
  const codes = new Map<string, string>();
  let [code, previous] = [0, 0];
  for (const [symbol, length] of [...LENGTHS.entries()].sort(([, a], [, b]) => a - b)) {
    code *= 2 ** (length - previous);
    codes.set(String.fromCharCode(symbol), (code++).toString(2).padStart(length, '0'));
    previous = length;
  }
  return codes;
}

/** `text` is Latin-1. The last byte is filled with `padding`, which only a check sets to 0. */
export function huffmanEncode(text: string, padding: '0' | '1' = '1'): Buffer {
  const bits = Array.from(text, (symbol) => CODES.get(symbol)).join('');
  return Buffer.from((bits.match(/.{1,8}/g) ?? []).map((byte) => parseInt(byte.padEnd(8, padding), 2)));
}

export function huffmanDecode(encoded: Buffer): string {
  let [text, code] = ['', ''];
  for (const byte of encoded) {
    for (let shift = 7; shift >= 0; shift--) {
      code += (byte >> shift) & 1;
      const symbol = SYMBOLS.get(code);
      if (symbol === EOS) throw undecodable('EOS in a Huffman string');
      if (symbol !== undefined) [text, code] = [text + symbol, ''];
    }
  }
  // RFC 7541 §5.2
  if (code.length > 7) throw undecodable('more than 7 bits of Huffman padding');
  if (code.includes('0')) throw undecodable('a zero in Huffman padding');
  return text;
}

export function undecodable(found: string): Violation {
  return new Violation('a field block that HPACK can decode', found);
}
