import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseProxyHeader } from '../../src/preface/proxy-header.ts';
import { IPV4, IPV6, binaryHeader } from '../support/proxy-headers.ts';

const parse = (text) => parseProxyHeader(Buffer.from(text, 'latin1'), 1000);
const V4 = { remoteAddress: '192.0.2.1', remotePort: 50_000, localAddress: '192.0.2.2', localPort: 443 };
const V6 = {
  remoteAddress: '2001:db8::1',
  remotePort: 50_000,
  localAddress: '::ffff:192.0.2.2',
  localPort: 443,
};

const VALID = [
  ['PROXY TCP4 192.0.2.1 192.0.2.2 50000 443\r\n', V4],
  ['PROXY TCP6 2001:0DB8:0:0:0:0:0:1 ::ffff:c000:202 50000 443\r\n', V6],
  ['PROXY UNKNOWN\r\n', undefined],
  [`PROXY UNKNOWN ${'f'.repeat(91)}\r\n`, undefined],
  [binaryHeader(0x21, 0x11, IPV4), V4],
  [binaryHeader(0x21, 0x11, `${IPV4}ea000401020304`), V4],
  [binaryHeader(0x21, 0x21, IPV6), V6],
  [binaryHeader(0x20, 0x00, ''), undefined],
  [binaryHeader(0x20, 0x11, IPV4), undefined],
  [binaryHeader(0x21, 0x31, '00'.repeat(216)), undefined],
];

test.each(VALID)('reads %j, and waits for the end of it', (header, addresses) => {
  expect(parse(header.concat('GET / HTTP/1.1'))).toEqual({ size: header.length, addresses });
  for (let size = 1; size < header.length; size++) expect(parse(header.slice(0, size))).toBeUndefined();
});

test.each([
  ['G', 'does not begin'],
  ['\x16\x03', 'does not begin'],
  ['proxy TCP4', 'does not begin'],
  ['PROXY TCP4 192.0.2.1 192.0.2.2 1 2\n', 'CRLF'],
  [`PROXY UNKNOWN ${'f'.repeat(92)}\r\n`, 'CRLF'],
  ['PROXY TCP4 192.0.2.1 192.0.2.2 1\r\n', 'two ports'],
  ['PROXY TCP4 192.0.2.1 192.0.2.2 1 2 3\r\n', 'two ports'],
  ['PROXY TCP4 192.0.2.1 192.0.2.2 65536 2\r\n', 'two ports'],
  ['PROXY TCP4 192.0.2.1 192.0.2.2 01 2\r\n', 'two ports'],
  ['PROXY TCP4 192.0.2.01 192.0.2.2 1 2\r\n', 'two addresses'],
  ['PROXY TCP4 ::1 ::1 1 2\r\n', 'two addresses'],
  ['PROXY TCP6 fe80::1%a ::1 1 2\r\n', 'two addresses'],
  ['PROXY UDP4 192.0.2.1 192.0.2.2 1 2\r\n', 'TCP4 or TCP6'],
  [binaryHeader(0x11, 0x11, IPV4), 'version or command'],
  [binaryHeader(0x22, 0x11, IPV4), 'version or command'],
  [binaryHeader(0x21, 0x41, IPV4), 'family'],
  [binaryHeader(0x21, 0x21, IPV4), 'too short'],
  [binaryHeader(0x21, 0x11, '00'.repeat(985)).slice(0, 16), 'maxHeaderSize'],
])('refuses %j', (header, cause) => {
  expect(() => parse(header)).toThrow(cause);
});

test('a damaged header is refused in our words, or gives clean addresses', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(fc.constantFrom(...VALID), damage, ([header], changes) => {
      const bytes = Buffer.from(header, 'latin1');
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      let addresses;
      try {
        addresses = parseProxyHeader(bytes, 1000)?.addresses;
      } catch (error) {
        expect(error.message).toMatch(/^(?:Its? |The connection)/);
      }
      expect(Object.values(addresses ?? {}).join('')).toMatch(/^[\da-f.:]*$/);
    }),
    { numRuns: 2000 },
  );
});
