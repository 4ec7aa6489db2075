// The pseudo-fields travel in the representation under test, so a server that misreads it cannot serve the request.
import type { Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import { CODE, SETTING, bytes, headers, settings, type Bytes } from '../../wire/http2/frames.ts';
import {
  fieldBlock,
  indexed,
  integer,
  literal,
  sizeUpdate,
  stringLiteral,
  type LiteralStyle,
} from '../../wire/http2/hpack-encoder.ts';
import {
  DEFAULT_TABLE_SIZE,
  HpackTable,
  NEWEST,
  entrySize,
  type Field,
} from '../../wire/http2/hpack-table.ts';
import { EOS, huffmanEncode } from '../../wire/http2/huffman.ts';
import { expectServed } from './controls.ts';
import { advised, check } from './kinds.ts';
import { expectError } from './outcomes.ts';
import { PROBE, get, getBlock, requestFields } from './requests.ts';
import { acknowledgement, open } from './session.ts';

type Blocks = (url: URL, client: Http2Client) => Buffer[];

const ADDED: LiteralStyle = { indexing: 'incremental' };
const STATIC = new HpackTable();

export async function openWithTable(probe: Probe): Promise<Http2Client> {
  const client = await open(probe);
  const size = tableLimit(client);
  return size < DEFAULT_TABLE_SIZE ? skip(`the server's table holds only ${size} bytes`) : client;
}

function tableLimit(client: Http2Client): number {
  return client.settings.get(SETTING.HEADER_TABLE_SIZE) ?? DEFAULT_TABLE_SIZE;
}

/** Sends each block as a request that must be served, and gives the next free stream. */
async function serveAll(probe: Probe, client: Http2Client, blocks: Buffer[]): Promise<number> {
  for (const [index, block] of blocks.entries()) {
    client.send(headers(2 * index + 1, block));
    await expectServed(probe, client, 2 * index + 1);
  }
  return 2 * blocks.length + 1;
}

function decodes(id: string, spec: string, what: string, blocks: Blocks) {
  return check(id, `RFC 7541 ${spec}`, `Decodes ${what}`, async (probe) => {
    const client = await openWithTable(probe);
    await serveAll(probe, client, blocks(probe.url, client));
  });
}

/** The last block is the faulty one. */
function rejects(id: string, spec: string, what: string, blocks: Blocks, ...alsoCodes: number[]) {
  return check(id, `RFC 7541 ${spec}`, `Ends the connection at ${what}`, async (probe) => {
    const client = await openWithTable(probe);
    const sent = blocks(probe.url, client);
    client.send(headers(await serveAll(probe, client, sent.slice(0, -1)), sent.at(-1) ?? ''));
    await expectError(probe, client, { codes: [CODE.COMPRESSION_ERROR, ...alsoCodes] });
  });
}

const styled = (style: LiteralStyle) => (url: URL) => [fieldBlock(requestFields(url), style)];
const endingIn =
  (...tail: Bytes[]) =>
  (url: URL) => [bytes(getBlock(url), ...tail)];
const withHuffmanValue = (value: Buffer) =>
  endingIn([0], stringLiteral(PROBE[0]), integer(0x80, 7, value.length), value);

const withStaticNames = (style: LiteralStyle) => (url: URL) => [
  bytes(
    ...requestFields(url).map((field) =>
      literal(field, { ...style, nameIndex: STATIC.find(([name]) => name === field[0]) }),
    ),
  ),
];

/** The fields of a GET by their dynamic indices, when `newer` entries have been added after them. */
function recalled(url: URL, newer = 0): Buffer {
  const { length } = requestFields(url);
  return bytes(...Array.from({ length }, (_, index) => indexed(NEWEST + newer + length - 1 - index)));
}

function stored(url: URL, ...more: Field[]): Buffer {
  return fieldBlock([...requestFields(url), ...more], ADDED);
}

function sizeOf(url: URL): number {
  return requestFields(url).reduce((size, field) => size + entrySize(field), 0);
}

export const hpack: Section = {
  name: 'h2-hpack',
  title: 'HTTP/2: field compression',
  checks: [
    decodes('h2-hpack.static-index', '§6.1', 'fields of the static table', (url) => [
      bytes(
        ...requestFields(url).map((field) => {
          const index = STATIC.find(([name, value]) => name === field[0] && value === field[1]);
          return index > 0 ? indexed(index) : literal(field);
        }),
      ),
    ]),
    decodes('h2-hpack.incremental', '§6.2.1', 'literals with indexing', styled(ADDED)),
    decodes(
      'h2-hpack.incremental-name',
      '§6.2.1',
      'literals with indexing and a static name',
      withStaticNames(ADDED),
    ),
    decodes(
      'h2-hpack.unindexed-name',
      '§6.2.2',
      'literals without indexing and with a static name',
      withStaticNames({}),
    ),
    decodes(
      'h2-hpack.never-indexed',
      '§6.2.3',
      'literals that are never indexed',
      styled({ indexing: 'never' }),
    ),
    decodes(
      'h2-hpack.never-indexed-name',
      '§6.2.3',
      'literals that are never indexed, with a static name',
      withStaticNames({ indexing: 'never' }),
    ),
    decodes('h2-hpack.huffman', '§5.2', 'Huffman strings', styled({ huffman: true })),
    decodes('h2-hpack.long-integer', '§5.1', 'lengths of one, two and three bytes', (url) => [
      getBlock(url, ...[126, 127, 255].map((size): Field => [`x-probe-${size}`, 'a'.repeat(size)])),
    ]),
    decodes('h2-hpack.dynamic-index', '§2.3.2', 'entries that an earlier request added', (url) => [
      stored(url),
      recalled(url),
    ]),
    decodes('h2-hpack.dynamic-name', '§6.2', 'a name from the dynamic table', (url) => [
      stored(url),
      bytes(
        ...requestFields(url).map((field, index, { length }) =>
          literal(field, { nameIndex: NEWEST + length - 1 - index }),
        ),
      ),
    ]),
    decodes('h2-hpack.duplicates', '§2.3.2', 'with duplicate entries in its table', (url) => [
      stored(url, PROBE, PROBE),
      recalled(url, 2),
    ]),
    decodes(
      'h2-hpack.unindexed-not-added',
      '§3.2',
      'without adding literals that are not to be indexed',
      (url) => [bytes(stored(url), literal(PROBE), literal(PROBE, { indexing: 'never' })), recalled(url)],
    ),
    decodes('h2-hpack.full-table', '§4.4', 'with a table that is exactly full', (url) => [
      bytes(sizeUpdate(sizeOf(url)), stored(url)),
      recalled(url),
    ]),
    decodes('h2-hpack.oversized-entry', '§4.4', 'an entry that is larger than the table', (url) => [
      bytes(sizeUpdate(40), getBlock(url), literal(PROBE, ADDED)),
    ]),
    decodes('h2-hpack.two-size-updates', '§4.2', 'two table size updates in a row', (url) => [
      bytes(sizeUpdate(0), sizeUpdate(DEFAULT_TABLE_SIZE), stored(url)),
      recalled(url),
    ]),
    rejects('h2-hpack.index-0', '§6.1', 'index 0', endingIn(indexed(0))),
    rejects('h2-hpack.index-beyond', '§2.3.3', 'an index beyond both tables', endingIn(indexed(NEWEST))),
    rejects(
      'h2-hpack.name-beyond',
      '§2.3.3',
      'a name index beyond both tables',
      endingIn(literal(PROBE, { nameIndex: NEWEST + 8 })),
    ),
    rejects('h2-hpack.evicted', '§4.4', 'the index of an entry that a newer one evicted', (url) => [
      bytes(sizeUpdate(entrySize(PROBE)), getBlock(url), fieldBlock([PROBE, PROBE], ADDED)),
      bytes(getBlock(url), indexed(NEWEST + 1)),
    ]),
    rejects('h2-hpack.cleared', '§4.3', 'the index of an entry that a size update evicted', (url) => [
      stored(url, PROBE),
      bytes(sizeUpdate(0), getBlock(url), indexed(NEWEST)),
    ]),
    rejects('h2-hpack.size-above-limit', '§6.3', 'a table size above its own limit', (url, client) => [
      bytes(sizeUpdate(tableLimit(client) + 1), getBlock(url)),
    ]),
    advised(
      rejects('h2-hpack.late-size-update', '§4.2', 'a table size update after a field', (url) => [
        bytes(stored(url), sizeUpdate(DEFAULT_TABLE_SIZE), literal(PROBE)),
      ]),
    ),
    rejects(
      'h2-hpack.huffman-eos',
      '§5.2',
      'EOS in a Huffman string',
      withHuffmanValue(huffmanEncode(`a${EOS}a`)),
    ),
    rejects(
      'h2-hpack.huffman-long-padding',
      '§5.2',
      'Huffman padding of more than 7 bits',
      withHuffmanValue(bytes(huffmanEncode('a'), [0xff])),
    ),
    rejects(
      'h2-hpack.huffman-zero-padding',
      '§5.2',
      'Huffman padding of zeros',
      withHuffmanValue(huffmanEncode('a', '0')),
    ),
    rejects(
      'h2-hpack.cut-string',
      '§5.2',
      'a block that ends within a string',
      endingIn(literal(PROBE).subarray(0, -1)),
      CODE.FRAME_SIZE_ERROR,
    ),
    rejects(
      'h2-hpack.cut-integer',
      '§5.1',
      'a block that ends within an integer',
      endingIn([0xff, 0x80]),
      CODE.FRAME_SIZE_ERROR,
    ),
    // Cut to 32 or 64 bits, this would be the index of accept-encoding.
    rejects(
      'h2-hpack.integer-overflow',
      '§5.1',
      'an index above 2^64',
      endingIn([0x0f, 0x81, ...Array<number>(8).fill(0x80), 0x02], stringLiteral('identity')),
    ),
    check(
      'h2-hpack.smaller-table',
      '§4.3.1',
      'Encodes its replies within a table size that the client has lowered',
      async (probe) => {
        const client = await open(probe);
        const id = await serveAll(probe, client, [getBlock(probe.url)]);
        client.send(settings([SETTING.HEADER_TABLE_SIZE, 0]));
        await acknowledgement(client);
        client.decoder.limit = 0;
        client.send(get(probe.url, id));
        await expectServed(probe, client, id);
      },
    ),
  ],
};
