import { DEFAULT_TABLE_SIZE, HpackTable, type Field } from './hpack-table.ts';
import { huffmanDecode, undecodable } from './huffman.ts';

const MAX_FIELDS = 2000;

/** Decodes the field blocks of one direction of a connection, in their order. It throws a `Violation`. */
export class HpackDecoder {
  readonly table = new HpackTable();
  /** The SETTINGS_HEADER_TABLE_SIZE that the encoder has acknowledged. */
  limit = DEFAULT_TABLE_SIZE;
  #block: Buffer = Buffer.alloc(0);
  #offset = 0;

  decode(block: Buffer): Field[] {
    [this.#block, this.#offset] = [block, 0];
    const fields: Field[] = [];
    while (this.#offset < block.length) {
      const first = block.readUInt8(this.#offset);
      if (first & 0x80) fields.push(this.#entry(this.#integer(7)));
      else if (first & 0x40) fields.push(this.#literal(6, true));
      else if (!(first & 0x20)) fields.push(this.#literal(4, false));
      else if (fields.length > 0) throw undecodable('a table size update after a field');
      else this.#resize(this.#integer(5));
      if (fields.length > MAX_FIELDS) throw undecodable(`more than ${MAX_FIELDS} field lines`);
    }
    // RFC 9113 §4.3.1
    if (this.table.size > this.limit) {
      throw undecodable(`a table of ${this.table.size} bytes, and no update to the limit of ${this.limit}`);
    }
    return fields;
  }

  #resize(size: number): void {
    if (size > this.limit) throw undecodable(`a table size of ${size}, above the limit of ${this.limit}`);
    this.table.resize(size);
  }

  #literal(prefix: number, isAdded: boolean): Field {
    const index = this.#integer(prefix);
    const field: Field = [index === 0 ? this.#string() : this.#entry(index)[0], this.#string()];
    if (isAdded) this.table.add(field);
    return field;
  }

  #entry(index: number): Field {
    const entry = this.table.at(index);
    if (!entry) throw undecodable(`index ${index}, which is in no table`);
    return entry;
  }

  #string(): string {
    const isHuffman = (this.#block[this.#offset] ?? 0) >= 0x80;
    const encoded = this.#take(this.#integer(7), 'a string');
    return isHuffman ? huffmanDecode(encoded) : encoded.toString('latin1');
  }

  #integer(prefix: number): number {
    const full = 2 ** prefix - 1;
    let value = this.#take(1, 'a field').readUInt8() & full;
    if (value < full) return value;
    for (let weight = 1; weight < 2 ** 35; weight *= 128) {
      const byte = this.#take(1, 'an integer').readUInt8();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw undecodable('an integer of more than 35 bits');
  }

  #take(size: number, what: string): Buffer {
    if (this.#offset + size > this.#block.length) throw undecodable(`${what} that is cut off`);
    return this.#block.subarray(this.#offset, (this.#offset += size));
  }
}
