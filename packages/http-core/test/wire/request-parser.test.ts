import { RequestParser, parserMemorySize } from '@quayside/http-core/wire';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { everyByte, parse } from '../support/parse.ts';

const get = (fields = '', line = 'GET / HTTP/1.1') => `${line}\r\nHost: a\r\n${fields}\r\n`;
const post = (fields, body = '') => get(fields, 'POST / HTTP/1.1') + body;
const chunked = (body) => post('Transfer-Encoding: chunked\r\n', body);
const ignore = { head() {}, data() {}, end() {} };

/** The result for the whole input, once it has been seen to equal that for a byte at a time. */
function parseBothWays(text, options) {
  const whole = parse(text, options);
  expect(parse(text, { ...options, cuts: everyByte(text) })).toEqual(whole);
  return whole;
}

describe('valid requests', () => {
  test('fields keep their order and spelling, and lose only the blanks around their values', () => {
    const { messages } = parseBothWays(get('X-a: \t1 2\t \r\nx-A:\r\nB: \xa0\xe9\xa0\r\n'));
    expect(messages[0].fields).toEqual([
      ['Host', 'a'],
      ['X-a', '1 2'],
      ['x-A', ''],
      ['B', '\xa0\xe9\xa0'],
    ]);
  });

  test('pipelined requests with each kind of body', () => {
    const text = `\r\n${post('Content-Length: 3\r\n', 'abc')}\r\n${chunked('2;a=b;c="d;"\r\nhi\r\n00A\r\n0123456789\r\n0;z\r\nSum: 1\r\n\r\n')}${get()}`;
    expect(parseBothWays(text, { finish: true })).toMatchObject({
      messages: [
        { framing: 3, body: 'abc', trailers: [] },
        { framing: 'chunked', body: 'hi0123456789', trailers: [['Sum', '1']] },
        { framing: 0, body: '', trailers: [] },
      ],
    });
  });

  test.each([
    'GET /a?b HTTP/1.1',
    'GET http://b:80/a?b HTTP/1.1',
    'GET HTTP://[::1] HTTP/1.1',
    'OPTIONS * HTTP/1.1',
    'CONNECT b:443 HTTP/1.1',
    'QUERY / HTTP/1.1',
  ])('%s', (line) => {
    const [method, target] = line.split(' ');
    expect(parseBothWays(get('', line))).toEqual({ messages: [expect.objectContaining({ method, target })] });
  });

  test.each([
    [get(), { keepAlive: true, version: '1.1' }],
    [get('', 'GET / HTTP/1.2'), { keepAlive: true, version: '1.1' }],
    [get('Connection: a\r\nConnection: b, CLOSE\r\n'), { keepAlive: false }],
    ['GET / HTTP/1.0\r\n\r\n', { keepAlive: false, host: undefined }],
    ['GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n', { keepAlive: true }],
    ['GET / HTTP/1.1\r\nHost:\r\n\r\n', { host: '' }],
    [post('Expect: 100-Continue\r\nContent-Length: 1\r\n'), { expectsContinue: true }],
    [get('Expect: 100-continue\r\nContent-Length: 1\r\n', 'POST / HTTP/1.0'), { expectsContinue: false }],
    [get('Connection: keep-alive, Upgrade\r\nUpgrade: x\r\n'), { upgrade: 'x' }],
    [get('Upgrade: x\r\n'), { upgrade: undefined }],
    [get('Connection: upgrade\r\nUpgrade: x\r\n', 'GET / HTTP/1.0'), { upgrade: undefined }],
    [
      post('Connection: upgrade\r\nUpgrade: h2c\r\nTransfer-Encoding: Chunked\r\n', '1\r\na\r\n0\r\n\r\n'),
      { upgrade: undefined, body: 'a', trailers: [] },
    ],
  ])('%j', (text, head) => {
    expect(parseBothWays(text)).toEqual({ messages: [expect.objectContaining(head)] });
  });

  test.each(['5 ;a=b', '5; a=b', '5\t;\ta\t=\t"b ;" ;c', '5;a =b', '5;a= b', '5;a=b ;c', '5;a="b" ;c'])(
    'the chunk line %j may have white space',
    (line) => {
      const { messages } = parseBothWays(chunked(`${line}\r\nhello\r\n0 ; z\r\nSum: 1\r\n\r\n`) + get());
      expect(messages).toMatchObject([{ body: 'hello', trailers: [['Sum', '1']] }, { method: 'GET' }]);
    },
  );

  test('write stops after an upgrade offer, so the rest is left for the next protocol', () => {
    const head = get('Connection: upgrade\r\nUpgrade: x\r\n');
    expect(new RequestParser(ignore).write(new TextEncoder().encode(`${head}rest`))).toBe(head.length);
  });

  test('a lookup agrees with a plain search of the lines', () => {
    const name = fc.stringMatching(/^[aAbB^~_-]{1,3}$/);
    fc.assert(
      fc.property(
        fc.array(fc.tuple(name, fc.stringMatching(/^[a:b]{0,3}$/))),
        fc.oneof(name, fc.constant('a:a')),
        (lines, wanted) => {
          let fields;
          const text = get(lines.map(([key, value]) => `${key}:${value}\r\n`).join(''));
          new RequestParser({ ...ignore, head: (head) => (fields = head.fields) }).write(Buffer.from(text));
          const values = lines
            .filter(([key]) => key.toLowerCase() === wanted.toLowerCase())
            .map(([, value]) => value);
          expect(fields.get(wanted)).toBe(values.length > 0 ? values.join(', ') : null);
        },
      ),
    );
  });
});

describe('faults', () => {
  test.each([
    ['GET / HTTP/1.1\r\n\r\n', '400 INVALID_HOST'],
    [get('Host: a\r\n'), '400 INVALID_HOST'],
    ['GET / HTTP/1.0\r\nHost:\r\nHost:\r\n\r\n', '400 INVALID_HOST'],
    ...['a b', 'a/b', 'u@a', 'a:b', 'a:65536', '[1]', 'a,b', ':80'].map((host) => [
      `GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`,
      '400 INVALID_HOST',
    ]),
    ...[
      'GET * HTTP/1.1',
      'GET /#a HTTP/1.1',
      'GET ftp://a/ HTTP/1.1',
      'GET http://u@a/ HTTP/1.1',
      'CONNECT a HTTP/1.1',
    ].map((line) => [get('', line), '400 INVALID_TARGET']),
    ...[
      'GET /',
      'GET  / HTTP/1.1',
      'GET /  HTTP/1.1',
      'GET / RTSP/1.0',
      'GET / http/1.1',
      'GET / HTTP/1.10',
      'GET /a b HTTP/1.1',
      ' GET / HTTP/1.1',
      'G@T / HTTP/1.1',
      'GET /\0 HTTP/1.1',
      'GET /\t HTTP/1.1',
      'NOT HTTP AT ALL',
    ].map((line) => [get('', line), '400 MALFORMED_MESSAGE']),
    ['\x16\x03\x01', '400 MALFORMED_MESSAGE'],
    ['GET / HTTP/1.1\nHost: a\n\n', '400 MALFORMED_MESSAGE'],
    ['GET / HTTP/1.1\rHost: a\r\r', '400 MALFORMED_MESSAGE'],
    ['\r\n'.repeat(600), '400 MALFORMED_MESSAGE'],
    ...[
      'A : b\r\n',
      'A\r\n',
      ': b\r\n',
      'A: b\r\n c\r\n',
      'A:\r\n c\r\n',
      'A: b\nC: d\r\n',
      'A:\nC: d\r\n',
      'A: b\rc\r\n',
      'A: \0\r\n',
      'Content-Length : 1\r\n',
    ].map((fields) => [get(fields), '400 MALFORMED_MESSAGE']),
    ...['-1', '+1', '1, 1', '0x1', '', '1 1', '1\r\nContent-Length: 2'].map((length) => [
      post(`Content-Length: ${length}\r\n`),
      '400 MALFORMED_MESSAGE',
    ]),
    [post('Content-Length: 9007199254740993\r\n'), '400 INVALID_FRAMING'],
    [post('Content-Length: 1\r\nTransfer-Encoding: chunked\r\n'), '400 MALFORMED_MESSAGE'],
    [post('Transfer-Encoding: gzip\r\n'), '400 INVALID_FRAMING'],
    [post('Transfer-Encoding:\r\n'), '400 INVALID_FRAMING'],
    [post('Transfer-Encoding: gzip, chunked\r\n'), '501 UNKNOWN_TRANSFER_CODING'],
    [get('Transfer-Encoding: chunked\r\n', 'POST / HTTP/1.0'), '400 INVALID_FRAMING'],
    [get('Content-Length: 1\r\n', 'CONNECT a:1 HTTP/1.1'), '400 INVALID_FRAMING'],
    ...[
      'g\r\n',
      '1\nA',
      '1\r\nab\r\n',
      '-1\r\n',
      '1 \r\n',
      ' 1\r\n',
      '1 1\r\n',
      '1\r\nab ;x\r\n',
      '1 ;a\n',
      '1 ;a \r\n',
      '1 ;a="\n"\r\n',
      '1 ;a\rb\r\n',
      '1;a\nb\r\n',
      `${'f'.repeat(17)}\r\n`,
    ].map((body) => [chunked(body), '400 MALFORMED_MESSAGE']),
    [get('Expect: something-else\r\n'), '417 UNKNOWN_EXPECTATION'],
    ...['FROB / HTTP/1.1', 'get / HTTP/1.1', 'PLAY / HTTP/1.1'].map((line) => [
      get('', line),
      '501 UNKNOWN_METHOD',
    ]),
    ...['GET / HTTP/2.0', 'GET / HTTP/0.9', 'PRI * HTTP/2.0'].map((line) => [
      get('', line),
      '505 UNSUPPORTED_VERSION',
    ]),
  ])('%j is %s', (text, fault) => {
    expect(parseBothWays(text).fault).toBe(fault);
  });

  test.each(['GE', 'GET / HTTP/1.1\r\n', post('Content-Length: 2\r\n', 'a'), chunked('0\r\n')])(
    'input that ends after %j is incomplete',
    (text) => {
      expect(parse(text, { finish: true }).fault).toBe('400 INCOMPLETE_MESSAGE');
    },
  );

  test.each([
    [
      'the target',
      16 * 1024,
      (size) => get('', `GET /${'a'.repeat(size - 1)} HTTP/1.1`),
      '414 TARGET_TOO_LONG',
    ],
    [
      'the header section',
      64 * 1024,
      (size) => get(`A: ${'a'.repeat(size - 14)}\r\n`),
      '431 FIELDS_TOO_LARGE',
    ],
    ['the count of fields', 256, (count) => get('A: b\r\n'.repeat(count - 1)), '431 FIELDS_TOO_LARGE'],
    [
      'the trailer section',
      64 * 1024,
      (size) => chunked(`0\r\nA: ${'a'.repeat(size - 5)}\r\n\r\n`),
      '431 FIELDS_TOO_LARGE',
    ],
    [
      'the count of trailers',
      256,
      (count) => chunked(`0\r\n${'A: b\r\n'.repeat(count)}\r\n`),
      '431 FIELDS_TOO_LARGE',
    ],
    [
      'extensions, over all chunks',
      16 * 1024,
      (size) => chunked(`1;${'a'.repeat(99)}\r\nx\r\n0;${'a'.repeat(size - 101)}\r\n\r\n`),
      '413 CHUNK_EXTENSIONS_TOO_LARGE',
    ],
    [
      'zeros before a chunk size',
      16 * 1024,
      (size) => chunked(`${'0'.repeat(size + 16)}\r\n\r\n`),
      '413 CHUNK_EXTENSIONS_TOO_LARGE',
    ],
  ])('the limit on %s is exact', (_, limit, build, fault) => {
    expect(parseBothWays(build(limit), { finish: true }).fault).toBeUndefined();
    expect(parseBothWays(build(limit + 1)).fault).toBe(fault);
  });

  test('a line that never ends is refused before it does', () => {
    expect(parse(`GET /${'a'.repeat(17_000)}`).fault).toBe('414 TARGET_TOO_LONG');
    expect(parse(`GET / HTTP/1.1\r\nA: ${'a'.repeat(66_000)}`).fault).toBe('431 FIELDS_TOO_LARGE');
  });
});

describe('any split parses alike', () => {
  const sample = `${get('Accept: */*\r\n', 'GET /a?b HTTP/1.1')}${post('Content-Length: 3\r\n', 'abc')}${chunked('3;x =y\r\nabc\r\n0\r\nT: 1\r\n\r\n')}`;
  const noise = fc.oneof(
    fc.constantFrom('', '\r', '\n', '\r\n', ' ', '\t', ':', ';', '0', 'a'.repeat(70), 'Host: b\r\n', '\nA:'),
    fc.nat(255).map((code) => String.fromCharCode(code)),
  );
  const mutated = fc
    .array(fc.tuple(fc.nat(sample.length), fc.nat(2), noise), { maxLength: 3 })
    .map((edits) =>
      edits.reduce((text, [at, drop, add]) => text.slice(0, at) + add + text.slice(at + drop), sample),
    );
  const limits = fc.constantFrom(
    {},
    { maxTargetSize: 8, maxHeaderSize: 60, maxFields: 2, maxChunkExtensionSize: 8 },
  );

  test('for valid and damaged input, at and past the limits', () => {
    fc.assert(
      fc.property(mutated, fc.array(fc.nat()), limits, (text, cuts, chosen) => {
        const whole = parseBothWays(text, { limits: chosen, finish: true });
        expect(parse(text, { limits: chosen, finish: true, cuts })).toEqual(whole);
      }),
      { numRuns: fc.readConfigureGlobal().numRuns * 20 },
    );
  });
});

test('parsers that are half-way survive the growth of the shared memory, and their structs are reused', () => {
  const open = () =>
    Array.from({ length: 5000 }, (_, index) => {
      const seen = [];
      const parser = new RequestParser({ ...ignore, head: ({ fields }) => seen.push(fields.get('n')) });
      parser.write(Buffer.from(`GET / HTTP/1.1\r\nHost: a\r\nN: ${index}`));
      return { parser, seen };
    });
  parse(get());
  const before = parserMemorySize();
  const first = open();
  const grown = parserMemorySize();
  for (const { parser } of first) parser.write(Buffer.from('\r\n\r\n'));
  expect(first.map(({ seen }) => seen[0])).toEqual(first.map((_, index) => String(index)));
  for (const { parser } of open()) parser.destroy();
  expect(grown).toBeGreaterThan(before);
  expect(parserMemorySize()).toBe(grown);
});

test('pipelined requests are all found, however long the input', () => {
  const targets = Array.from({ length: 3000 }, (_, index) => `/${index}`);
  const seen = [];
  const parser = new RequestParser({ ...ignore, head: ({ target }) => seen.push(target) });
  const bytes = Buffer.from(targets.map((target) => get('', `GET ${target} HTTP/1.1`)).join(''));
  for (let at = 0; at < bytes.length;) at = parser.write(bytes, at);
  expect(seen).toEqual(targets);
});

test.each(['first', 'second'])(
  'a buffer that is filled again is checked again, from its %s request',
  (which) => {
    const request = get('Name: value\r\n');
    const bytes = Buffer.from(request.repeat(2));
    const parser = new RequestParser(ignore);
    const second = parser.write(bytes);
    if (which === 'second') parser.write(bytes, second);
    bytes.write(request.replace('Name', 'N me').repeat(2));
    expect(() => parser.write(bytes, which === 'first' ? 0 : second)).toThrow('not valid HTTP');
  },
);

test('the bound on empty lines holds for each request, and not for the connection', () => {
  const padded = '\r\n'.repeat(512) + get();
  expect(parseBothWays(padded.repeat(3)).messages).toHaveLength(3);
  expect(parseBothWays(`\r\n${padded}`)).toEqual({ messages: [], fault: '400 MALFORMED_MESSAGE' });
});
