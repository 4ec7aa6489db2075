import { HpackDecoder } from '../../../src/wire/http2/hpack-decoder.ts';

const startsWith = (mask, bits) => (block) => (block[0] & mask) === bits;

/** Valid blocks that the decoder with that fault cannot read. */
const UNREADABLE = {
  'hpack.static-index': startsWith(0xff, 0x82),
  'hpack.incremental': startsWith(0xff, 0x40),
  'hpack.incremental-name': startsWith(0xff, 0x42),
  'hpack.unindexed-name': startsWith(0xff, 0x02),
  'hpack.never-indexed': startsWith(0xff, 0x10),
  'hpack.never-indexed-name': startsWith(0xff, 0x12),
  'hpack.huffman': (block) => block[0] === 0 && block[1] >= 0x80,
  'hpack.long-integer': (block) => block.includes(Buffer.from([0x7f, 0x80, 0x01])),
  'hpack.dynamic-name': startsWith(0xff, 0x0f),
  'hpack.two-size-updates': (block) => block[0] === 0x20 && (block[1] & 0xe0) === 0x20,
};

/** The decoding error that the decoder with that fault overlooks. */
const OVERLOOKED = {
  'hpack.index-0': /^index 0,/,
  'hpack.index-beyond': /^index 62,/,
  'hpack.name-beyond': /^index 70,/,
  'hpack.size-above-limit': /above the limit/,
  'hpack.late-size-update': /update after a field/,
  'hpack.huffman-eos': /EOS/,
  'hpack.huffman-long-padding': /more than 7 bits/,
  'hpack.huffman-zero-padding': /a zero in/,
  'hpack.cut-string': /a string that is cut/,
  'hpack.cut-integer': /an integer that is cut/,
  'hpack.integer-overflow': /more than 35 bits/,
};

/** Each changes one method of the table, and gets the sound one. */
const TABLES = {
  'hpack.dynamic-index': ['add', () => {}],
  'hpack.duplicates': [
    'add',
    (add, field, table) => table.find((entry) => `${entry}` === `${field}`) || add(field),
  ],
  'hpack.oversized-entry': ['add', (add, field, table) => (add(field), table.size || fail())],
  'hpack.full-table': ['resize', (resize, size) => resize(size - 1)],
  'hpack.evicted': ['resize', (resize) => resize(4096)],
  'hpack.cleared': ['resize', (resize, size) => resize(size || 4096)],
  'property.hpack': ['at', (at, index) => at(index > 62 ? index + 1 : index)],
};

function fail() {
  throw new Error('The planted fault');
}

export const HPACK_FAULTS = [
  ...Object.keys({ ...UNREADABLE, ...OVERLOOKED, ...TABLES }),
  'hpack.unindexed-not-added',
];

/** A function that gives the fields of each block, or `undefined` for a decoding error. */
export function blockDecoder(fault) {
  const decoder = new HpackDecoder();
  const { table } = decoder;
  if (fault in TABLES) {
    const [method, change] = TABLES[fault];
    const sound = table[method].bind(table);
    table[method] = (argument) => change(sound, argument, table);
  }
  return (block) => {
    try {
      if (UNREADABLE[fault]?.(block)) fail();
      const fields = decoder.decode(block);
      if (fault === 'hpack.unindexed-not-added') table.add(fields.at(-1));
      return fields;
    } catch ({ found }) {
      return OVERLOOKED[fault]?.test(found)
        ? Object.entries({ ':method': 'GET', ':scheme': 'http', ':path': '/' })
        : undefined;
    }
  };
}
