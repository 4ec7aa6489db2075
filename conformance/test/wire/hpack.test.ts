import { once } from 'node:events';
import { createServer } from 'node:http2';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../scoreboard/board.ts';
import { Http2Client } from '../../src/wire/http2/client.ts';
import { PREFACE, bytes, headers, settings } from '../../src/wire/http2/frames.ts';
import { HpackDecoder } from '../../src/wire/http2/hpack-decoder.ts';
import { fieldBlock, integer, literal } from '../../src/wire/http2/hpack-encoder.ts';
import { STATIC_TABLE } from '../../src/wire/http2/hpack-table.ts';
import { huffmanDecode, huffmanEncode } from '../../src/wire/http2/huffman.ts';
import { during } from '../support/servers.ts';

const latin1 = (from, to) =>
  String.fromCharCode(...Array.from({ length: to - from + 1 }, (_, index) => from + index));

test('the examples of RFC 7541 C.1 and C.4 hold', () => {
  expect([...integer(0, 5, 1337)]).toEqual([31, 154, 10]);
  const decoder = new HpackDecoder();
  decoder.decode(Buffer.from('828684418cf1e3c2e5f23a6ba0ab90f4ff', 'hex'));
  expect(decoder.decode(Buffer.from('828684be5886a8eb10649cbf', 'hex')).slice(3)).toEqual([
    [':authority', 'www.example.com'],
    ['cache-control', 'no-cache'],
  ]);
  expect(decoder.table.size).toBe(110);
});

test('every byte survives the Huffman code', () => {
  expect(huffmanDecode(huffmanEncode(latin1(0, 255)))).toBe(latin1(0, 255));
});

test('node:http2 reads our Huffman code and static names as we mean them', async () => {
  const server = createServer();
  const url = new URL(await during(listen(server)));
  const client = new Http2Client(connect(Number(url.port), url.hostname), {
    timeout: 10_000,
    maxReplySize: 1e6,
  });
  onTestFinished(() => client.destroy());
  const value = `${latin1(0x21, 0x7e)} \t${latin1(0x80, 0xff)}`;
  const pseudo = Object.entries({ ':method': 'GET', ':scheme': 'http', ':path': '/', ':authority': 'a' });
  const named = [...STATIC_TABLE.entries()].filter(([, [name]]) => !/^:|^transfer-encoding/.test(name));
  const block = bytes(
    fieldBlock([...pseudo, ['x-probe', value]], { huffman: true }),
    ...named.map(([index]) => literal(['', '0'], { nameIndex: index + 1 })),
  );
  client.send(PREFACE, settings(), headers(1, block));
  const [, , , raw] = await once(server, 'stream');
  expect(raw.slice(8)).toEqual(['x-probe', value, ...named.flatMap(([, [name]]) => [name, '0'])]);
});
