import { createParser } from 'eventsource-parser';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EventParser } from '../../src/client/parser.ts';

function parse(chunks, limit = Infinity) {
  const parser = new EventParser(limit);
  return chunks.flatMap((chunk) => [...parser.feed(Buffer.from(chunk))]);
}

const eventsOf = (items) =>
  items.filter(({ data }) => data !== undefined).map(({ type, id, data }) => ({ type, id, data }));

const bytewise = (text) => [...Buffer.from(text)].map((byte) => [byte]);

test.for([
  ['several data lines', 'data: a\ndata: b\n\n', ['a\nb']],
  ['one optional space', 'data:a\n\ndata:  b\n\n', ['a', ' b']],
  ['a field with no colon', 'data\n\ndata\ndata\n\n', ['', '\n']],
  ['colons in a value', 'data: a: b\n\n', ['a: b']],
  ['CRLF', 'data: a\r\ndata: b\r\n\r\n', ['a\nb']],
  ['CR, with nothing after the last', 'data: a\rdata: b\r\r', ['a\nb']],
  ['mixed line ends', 'data: a\r\n\ndata: b\n\r', ['a', 'b']],
  ['a BOM', '\ufeffdata: \ufeffa\n\n', ['\ufeffa']],
  ['a second BOM, which spoils its line', '\ufeff\ufeffdata: a\n\ndata: b\n\n', ['b']],
  ['names in another case, or unknown', 'Data: a\ndata : b\nx: c\n\n', []],
  ['an unfinished event', 'data: a\n\ndata: b\n', ['a']],
  ['characters that end lines elsewhere', 'data: \u2028\u0085\v…😀\n\n', ['\u2028\u0085\v…😀']],
  ['bytes that are not UTF-8', Buffer.from('data: a\xff\xe2\x82\n\n', 'latin1'), ['a\ufffd\ufffd']],
])('reads %s, whole and byte by byte', ([, stream, data]) => {
  expect(eventsOf(parse([stream])).map((event) => event.data)).toEqual(data);
  expect(parse(bytewise(stream))).toEqual(parse([stream]));
});

test('a block without data gives its id, and does not name the next event', () => {
  expect(parse(['id: 7\nevent: x\n\ndata: a\n\n'])).toMatchObject([
    { id: '7', data: undefined },
    { type: '', data: 'a' },
  ]);
});

test('an id with NUL, and a retry that is not digits, are ignored', () => {
  expect(parse(['id: 1\nid: a\0\nretry: 1s\nretry: -1\nretry\nretry: 020\n\n'])).toMatchObject([
    { kind: 'retry', delay: 20 },
    { id: '1' },
  ]);
});

test('the limit is in bytes and exact, however the stream is cut', () => {
  for (const chunks of [['data:é\ndata:é\n\n'], bytewise('data:é\ndata:é\n\n')]) {
    expect(parse(chunks, 14)).toHaveLength(1);
    expect(() => parse(chunks, 13)).toThrow('larger than maxEventSize, 13 bytes');
  }
});

test('an event of many lines, and a long line that comes byte by byte, are whole', () => {
  const lines = Array.from({ length: 1000 }, (_, index) => (index % 7 === 0 ? '' : `é${index}`));
  const stream = `${lines.map((line) => `data: ${line}\n`).join('')}\ndata: ${lines.join('')}\n\n`;
  expect(parse(bytewise(stream)).map(({ data }) => data)).toEqual([lines.join('\n'), lines.join('')]);
});

test('an endless comment meets the limit, and endless heartbeats do not', () => {
  expect(() => parse([':', 'x'.repeat(20)], 20)).toThrow('maxEventSize');
  expect(parse([':hb\n'.repeat(100)], 20)).toHaveLength(100);
});

test('any stream, cut anywhere, gives the events that eventsource-parser finds', () => {
  const parts = ['data', 'data: ', 'event:', 'id: ', ':', ' ', 'é', '😀', '\0', '\n', '\n\n', '\r', '\r\n'];
  const streams = fc
    .array(fc.constantFrom(...parts), { size: 'medium' })
    .map((list) => `${list.join('')}\n\n`);
  fc.assert(
    fc.property(streams, fc.array(fc.nat(300)), (stream, cuts) => {
      const expected = [];
      createParser({ onEvent: ({ event = '', id, data }) => expected.push({ type: event, id, data }) }).feed(
        stream,
      );
      const offsets = [0, ...cuts.toSorted((a, b) => a - b)];
      const chunks = offsets.map((offset, index) => Buffer.from(stream).subarray(offset, offsets[index + 1]));
      expect(eventsOf(parse(chunks))).toEqual(expected);
    }),
    { numRuns: 500 },
  );
});
