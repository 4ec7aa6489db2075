import { reply, text } from '@quayside/http-core';
import { createFields } from '@quayside/http-core/host';
import { ReplySerializer, ResponseParser } from '@quayside/http-core/wire';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse } from '../support/parse.ts';

function recorder() {
  const out = {
    text: '',
    write: (octets) =>
      (out.text += typeof octets === 'string' ? octets : Buffer.from(octets).toString('latin1')),
  };
  return { out, serializer: new ReplySerializer(out) };
}

function serialize(answer, { method = 'GET', version = '1.1', length, chunks = [], trailers } = {}) {
  const { out, serializer } = recorder();
  serializer.head({ method, version }, answer, length, true);
  for (const chunk of chunks) serializer.chunk(chunk);
  serializer.end(trailers && createFields(trailers));
  return { wire: out.text, undated: out.text.replace(/Date: .*\r\n/, ''), keepAlive: serializer.keepAlive };
}

describe('framing', () => {
  const lying = reply(null, { headers: { 'Transfer-Encoding': 'gzip', Connection: 'x' } });
  test.each([
    [lying, { length: 1, chunks: ['a'] }, '200 OK\r\nContent-Length: 1\r\n\r\na', true],
    [
      lying,
      { chunks: ['a', '', 'bc'], trailers: { T: '1' } },
      '200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n2\r\nbc\r\n0\r\nT: 1\r\n\r\n',
      true,
    ],
    [lying, { version: '1.0', chunks: ['a'] }, '200 OK\r\nConnection: close\r\n\r\na', false],
    [
      lying,
      { version: '1.0', length: 0 },
      '200 OK\r\nContent-Length: 0\r\nConnection: keep-alive\r\n\r\n',
      true,
    ],
    [lying, { method: 'HEAD', length: 1, chunks: ['a'] }, '200 OK\r\nContent-Length: 1\r\n\r\n', true],
    [lying, { method: 'CONNECT', length: 0 }, '200 OK\r\nConnection: close\r\n\r\n', false],
    [reply(null, { status: 204 }), { length: 1, chunks: ['a'] }, '204 No Content\r\n\r\n', true],
    [
      reply(null, { status: 205 }),
      { length: 1, chunks: ['a'] },
      '205 Reset Content\r\nContent-Length: 0\r\n\r\n',
      true,
    ],
    [reply(null, { status: 304 }), { chunks: ['a'] }, '304 Not Modified\r\n\r\n', true],
    [
      reply(null, { headers: { connection: 'Close' } }),
      { length: 0 },
      '200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n',
      false,
    ],
  ])('case %#', (answer, options, expected, keepAlive) => {
    expect(serialize(answer, options)).toMatchObject({ undated: `HTTP/1.1 ${expected}`, keepAlive });
  });
});

test('Date is added once, and only where the reply has none', () => {
  expect(serialize(text('')).wire).toMatch(/\r\nDate: \w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d GMT\r\n/);
  expect(serialize(text('', { headers: { date: 'mine' } })).wire.match(/date: .*/gi)).toEqual(['date: mine']);
});

test.each([['abc'], ['a']])('a body of %j under a length of 2 throws and ends keep-alive', (chunk) => {
  const { out, serializer } = recorder();
  serializer.head({ method: 'GET', version: '1.1' }, text(''), 2, true);
  expect(() => {
    serializer.chunk(chunk);
    serializer.end();
  }).toThrow(/Content-Length is 2/);
  expect(serializer.keepAlive).toBe(false);
  expect(out.text).not.toContain('abc');
});

test('a trailer that could split the reply is refused', () => {
  expect(() => serialize(text(''), { trailers: { T: 'a\r\n\r\nb' } })).toThrow(/U\+000D/);
});

test('interim responses, HEAD and a switch are framed by what was requested', () => {
  const wire =
    'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200\r\nContent-Length: 5\r\n\r\nHTTP/1.1 101 Go\r\nUpgrade: x\r\n\r\n';
  expect(parse(wire, { Parser: ResponseParser, methods: ['HEAD', 'GET'], finish: true })).toMatchObject({
    messages: [{ status: 100 }, { status: 200, reason: '', framing: 0 }, { status: 101, switches: true }],
  });
  expect(parse('RTSP/1.0 200 OK\r\n\r\n', { Parser: ResponseParser }).fault).toBe('400 MALFORMED_MESSAGE');
});

test('serialize then parse is the identity', () => {
  const lines = fc.array(
    fc.tuple(
      fc.stringMatching(/^X[\w!#$%&'*+.^`|~-]{0,8}$/),
      fc.stringMatching(/^([!-~\x80-\xff]([\t -~]{0,9}[!-~])?)?$/),
    ),
    { maxLength: 4 },
  );
  const message = fc.record({
    status: fc.integer({ min: 200, max: 599 }).filter((status) => ![204, 205, 304].includes(status)),
    headers: lines,
    trailers: lines,
    chunks: fc.array(fc.uint8Array({ maxLength: 5000, size: 'large' }), { maxLength: 3 }),
    framing: fc.constantFrom('length', 'chunked', 'close'),
  });
  fc.assert(
    fc.property(message, fc.array(fc.nat()), ({ status, headers, trailers, chunks, framing }, cuts) => {
      const body = Buffer.concat(chunks).toString('latin1');
      const options = {
        chunks,
        trailers,
        version: framing === 'close' ? '1.0' : '1.1',
        length: framing === 'length' ? body.length : undefined,
      };
      const { wire } = serialize(reply(null, { status, headers }), options);
      const { messages, fault } = parse(wire, { Parser: ResponseParser, cuts, finish: true });
      expect(fault).toBeUndefined();
      expect(messages).toMatchObject([{ status, body, trailers: framing === 'chunked' ? trailers : [] }]);
      expect(messages[0].fields.filter(([name]) => name.startsWith('X'))).toEqual(headers);
    }),
  );
});
