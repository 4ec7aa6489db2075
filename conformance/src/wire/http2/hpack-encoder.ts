// The representations of RFC 7541 §6, one function each, so that a check chooses exactly what it sends.
import { bytes } from './frames.ts';
import type { Field } from './hpack-table.ts';
import { huffmanEncode } from './huffman.ts';

export type Indexing = 'incremental' | 'without' | 'never';

export interface LiteralStyle {
  /** `without` unless given. */
  indexing?: Indexing;
  huffman?: boolean;
  /** The entry that gives the name. With 0, the name is spelled out. */
  nameIndex?: number;
}

const LITERALS = { incremental: [0x40, 6], without: [0x00, 4], never: [0x10, 4] } as const;

/** An integer that starts in the low `prefix` bits of a byte whose high bits are `pattern` (§5.1). */
export function integer(pattern: number, prefix: number, value: number): Buffer {
  const full = 2 ** prefix - 1;
  if (value < full) return bytes([pattern | value]);
  const encoded = [pattern | full];
  let rest = value - full;
  for (; rest >= 128; rest = Math.floor(rest / 128)) encoded.push(128 + (rest % 128));
  return bytes(encoded, [rest]);
}

export function stringLiteral(text: string, huffman = false): Buffer {
  const encoded = huffman ? huffmanEncode(text) : bytes(text);
  return bytes(integer(huffman ? 0x80 : 0, 7, encoded.length), encoded);
}

export function indexed(index: number): Buffer {
  return integer(0x80, 7, index);
}

export function literal([name, value]: Field, style: LiteralStyle = {}): Buffer {
  const { indexing = 'without', huffman = false, nameIndex = 0 } = style;
  const [pattern, prefix] = LITERALS[indexing];
  const spelledName = nameIndex === 0 ? stringLiteral(name, huffman) : '';
  return bytes(integer(pattern, prefix, nameIndex), spelledName, stringLiteral(value, huffman));
}

export function sizeUpdate(size: number): Buffer {
  return integer(0x20, 5, size);
}

/** A field block of literals. Without a style, it neither reads nor changes a table. */
export function fieldBlock(fields: readonly Field[], style?: LiteralStyle): Buffer {
  return Buffer.concat(fields.map((field) => literal(field, style)));
}
