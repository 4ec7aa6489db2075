import { json } from '@quayside/http-core';
import { router } from '@quayside/session';
import { trustProxies } from '@quayside/session/middleware';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { bareRequest } from '../support/bare-request.ts';

function seen(options, headers, remoteAddress = '10.0.0.1') {
  const request = bareRequest('GET', '/', { headers, remoteAddress });
  return trustProxies(options)(
    request,
    ({ clientAddress, scheme, host }) => `${clientAddress} ${scheme} ${host}`,
  );
}
const x = (clients, proto, host) => ({
  'x-forwarded-for': clients,
  'x-forwarded-proto': proto,
  'x-forwarded-host': host,
});
const inside = { proxies: ['private'] };
const standard = { ...inside, headers: ['forwarded'] };

test.each([
  ['nobody is trusted by default', undefined, x('192.0.2.1', 'https', 'b'), '10.0.0.1 http a'],
  ['an unlisted peer', { proxies: ['10.0.1.0/24'] }, x('192.0.2.1', 'https'), '10.0.0.1 http a'],
  ['one proxy', inside, x('192.0.2.1', 'HTTPS', 'b:8443'), '192.0.2.1 https b:8443'],
  ['no fields', inside, {}, '10.0.0.1 http a'],
  ['a scheme alone', inside, x(undefined, 'https'), '10.0.0.1 https a'],
  ['forged hops', inside, x('10.9.9.9, 192.0.2.1', 'https, http', 'forged, b'), '192.0.2.1 http b'],
  ['a chain', inside, x(['forged, 192.0.2.1', '10.0.0.2'], 'https'), '192.0.2.1 https a'],
  ['a count of hops', { hops: 2 }, x('192.0.2.9, 192.0.2.1, 198.51.100.1'), '192.0.2.1 http a'],
  ['a port', inside, x('192.0.2.1:5000'), '192.0.2.1 http a'],
  ['IPv6', inside, x('2001:db8::1, [fd00::1]:80'), '2001:db8::1 http a'],
  ['nonsense', inside, x('192.0.2.1, <b>', 'ftp', 'b/c'), 'unknown http a'],
  ['a bad port', inside, x('192.0.2.1', 'http', 'b:99999'), '192.0.2.1 http a'],
  [
    'fewer fields',
    { ...inside, headers: ['x-forwarded-for'] },
    x('192.0.2.1', 'https', 'b'),
    '192.0.2.1 http a',
  ],
  ['Forwarded unasked', inside, { forwarded: 'for=192.0.2.1' }, '10.0.0.1 http a'],
  ['X-Forwarded unasked', standard, x('192.0.2.1'), '10.0.0.1 http a'],
])('%s', (_name, options, headers, expected) => {
  expect(seen(options, headers)).toBe(expected);
});

test.each([
  ['For="[2001:db8::1]:4711"; Proto=https;host="b:81"', '2001:db8::1 https b:81'],
  ['for=192.0.2.9;host=forged, for=192.0.2.1;proto=https, for=10.0.0.2;proto=http', '192.0.2.1 https a'],
  ['for="open, for=192.0.2.1', '192.0.2.1 http a'],
  ['for=192.0.2.1;host="b;for=10.0.0.3,\\"for=10.0.0.4"', '192.0.2.1 http a'],
  ['for=192.0.2.1;for=10.0.0.3', 'unknown http a'],
  ['for=192.0.2.1, for=_hidden', 'unknown http a'],
  ['for=192.0.2.1;;, ,', '192.0.2.1 http a'],
])('Forwarded: %s', (forwarded, expected) => {
  expect(seen(standard, { forwarded })).toBe(expected);
});

test('nothing that a client sends changes what its proxy says of it', () => {
  const pieces = fc.constantFrom('"', '\\', ',', ';', ' ', 'for=', '10.0.0.7', 'proto=https', 'host=b');
  fc.assert(
    fc.property(fc.string({ unit: pieces }), (forged) => {
      expect(seen(standard, { forwarded: `${forged}, for="192.0.2.1"` })).toBe('192.0.2.1 http a');
      expect(seen(inside, x(`${forged}, 192.0.2.1`))).toBe('192.0.2.1 http a');
    }),
  );
});

test('a dual-stack peer matches an IPv4 range, and one with no address matches only "unix"', () => {
  expect(seen(inside, x('192.0.2.1'), '::ffff:10.0.0.1')).toBe('192.0.2.1 http a');
  const local = (proxies) =>
    trustProxies({ proxies })(
      bareRequest('GET', '/', { headers: x('192.0.2.1') }),
      (seen) => seen.clientAddress,
    );
  expect([local(['unix']), local(['loopback'])]).toEqual(['192.0.2.1', undefined]);
});

test('later routes match the forwarded host', async () => {
  const app = router()
    .use(trustProxies({ proxies: ['loopback'] }))
    .route({ host: 'shop.example' }, (request) => json([request.clientAddress, request.url]));
  const answer = await (await asking(app)).json('GET /a?b', x('192.0.2.1', 'https', 'shop.example'));
  expect(answer).toEqual(['192.0.2.1', 'https://shop.example/a?b']);
});

test.each([
  [{ proxies: ['proxy.example'] }, '"proxy.example"'],
  [{ proxies: ['10.0.0.0/33'] }, '"10.0.0.0/33"'],
  [{ proxies: ['10.0.0.0/'] }, '"10.0.0.0/"'],
  [{ headers: ['forwarded', 'x-forwarded-for'] }, 'cannot mix'],
])('%j throws', (options, message) => {
  expect(() => trustProxies(options)).toThrow(message);
});

test.each([
  ['10.0.0.0', '10.255.255.255', '9.255.255.255', '11.0.0.0'],
  ['172.16.0.0', '172.31.255.255', '172.15.255.255', '172.32.0.0'],
  ['192.168.0.0', '192.168.255.255', '192.167.255.255', '192.169.0.0'],
  ['fc00::', 'fdff::1', 'fbff::1', 'fe00::'],
])('"private" trusts %s to %s, and no address beside them', (first, last, below, above) => {
  const clientVia = (peer) => seen(inside, x('192.0.2.1'), peer).split(' ')[0];
  expect([first, last, below, above].map(clientVia)).toEqual(['192.0.2.1', '192.0.2.1', below, above]);
});
