import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  negotiateCharset,
  negotiateCoding,
  negotiateLanguage,
  negotiateType,
  parseMediaType,
  vary,
} from '../../src/fields.ts';
import { text } from '../../src/index.ts';

const [JSON_TYPE, HTML] = ['application/json', 'text/html'];

test('a media type is taken apart', () => {
  expect(parseMediaType(' Application/Problem+JSON ;Charset=UTF-8; a="x;\\"y"; broken; a=2')).toEqual({
    essence: 'application/problem+json',
    type: 'application',
    subtype: 'problem+json',
    suffix: 'json',
    parameters: new Map([
      ['charset', 'UTF-8'],
      ['a', 'x;"y'],
    ]),
  });
});

test.each([null, '', 'json', 'a/', 'a/b/c', 'a b/c', 'text/plain, text/html'])(
  '%j is not a media type',
  (value) => {
    expect(parseMediaType(value)).toBeUndefined();
  },
);

test('any quoted parameter comes back as it was, however many values have been seen', () => {
  fc.assert(
    fc.property(fc.string({ maxLength: 400, size: 'max' }), (value) => {
      const field = `a/b; p="${value.replace(/["\\]/g, '\\$&')}"; last=1`;
      expect(Object.fromEntries(parseMediaType(field).parameters)).toEqual({ p: value, last: '1' });
    }),
    { numRuns: 400 },
  );
});

test.each([
  [null, JSON_TYPE],
  ['', JSON_TYPE],
  ['*/*', JSON_TYPE],
  ['text/html, application/json', JSON_TYPE],
  ['TEXT/HTML', HTML],
  ['text/*', HTML],
  ['text/html, */*', HTML],
  ['text/html;q=0.5, */*', JSON_TYPE],
  ['application/json;Q=0.8, text/html; q=0.9', HTML],
  ['*/*, application/json;q=0', HTML],
  ['application/json; charset=utf-8', JSON_TYPE],
  ['text/html, image/gif, *; q=.2, */*; q=.2', HTML],
  ['image/png;a="x,text/html"', undefined],
  ['application/json;version=2', undefined],
  ['*/*;q=0', undefined],
])('Accept: %s gets %s', (field, chosen) => {
  expect(negotiateType(field, [JSON_TYPE, HTML])).toBe(chosen);
});

test('the most specific range gives an offer its weight', () => {
  const field =
    'text/*;q=0.3, text/plain;q=0.7, text/plain;format=flowed, text/plain;format=fixed;q=0.4, */*;q=0.5';
  const ranked = [
    'text/plain;format=flowed',
    'text/plain',
    'image/jpeg',
    'text/plain;format=fixed',
    'text/html',
  ];
  for (const [index, offer] of ranked.entries())
    expect(negotiateType(field, ranked.slice(index).reverse())).toBe(offer);
});

test("the heaviest offer wins and the server's order breaks ties, whatever the client's order", () => {
  const offers = ['a/a', 'b/b', 'c/c', 'd/d'];
  const members = fc.uniqueArray(fc.tuple(fc.constantFrom(...offers), fc.constantFrom(0, 0.001, 0.5, 1)), {
    minLength: 1,
    selector: ([type]) => type,
  });
  fc.assert(
    fc.property(members, (pairs) => {
      const weights = new Map(pairs);
      const heaviest = Math.max(...weights.values());
      const expected = offers.find((offer) => heaviest > 0 && weights.get(offer) === heaviest);
      expect(negotiateType(pairs.map(([type, weight]) => `${type};q=${weight}`).join(), offers)).toBe(
        expected,
      );
    }),
  );
});

test.each([
  [null, 'identity'],
  ['', 'identity'],
  ['gzip, deflate, br, zstd', 'br'],
  ['br;q=0.5, GZIP', 'gzip'],
  ['x-gzip', 'gzip'],
  ['gzip;q=0.001', 'gzip'],
  ['gzip;q=0.5, identity', 'identity'],
  ['zstd', 'identity'],
  ['gzip;q=0', 'identity'],
  ['*', 'br'],
  ['*, br;q=0', 'gzip'],
  ['*;q=0, identity', 'identity'],
  ['*;q=0', undefined],
  ['identity;q=0', undefined],
])('Accept-Encoding: %s gets %s', (field, chosen) => {
  expect(negotiateCoding(field, ['br', 'gzip', 'identity'])).toBe(chosen);
});

test.each([
  [null, 'utf-8'],
  ['ISO-8859-1, utf-8;q=0.7, *;q=0.3', 'iso-8859-1'],
  ['koi8-r', undefined],
])('Accept-Charset: %s gets %s', (field, chosen) => {
  expect(negotiateCharset(field, ['utf-8', 'iso-8859-1'])).toBe(chosen);
});

test.each([
  [null, 'en-US'],
  ['en-gb, en;q=0.9', 'en-GB'],
  ['en', 'en-US'],
  ['en, en-US;q=0', 'en-GB'],
  ['de-CH, en;q=0.5', 'de'],
  ['de-CH;q=0, *;q=0.1, en;q=0', 'de'],
  ['zh-Hant', 'zh-Hant-TW'],
  ['e', undefined],
  ['fr', undefined],
])('Accept-Language: %s gets %s', (field, chosen) => {
  expect(negotiateLanguage(field, ['en-US', 'en-GB', 'de', 'zh-Hant-TW'])).toBe(chosen);
});

test.each([
  [undefined, ['Accept', 'accept', 'Origin'], 'Accept, Origin'],
  [['Origin', 'accept'], ['Accept', 'Cookie'], 'Origin, accept, Cookie'],
  ['Accept-Encoding', ['Accept'], 'Accept-Encoding, Accept'],
  ['*', ['Accept'], '*'],
  ['Accept', ['*', 'Origin'], '*'],
])('Vary: %j with %j is %s', (before, names, after) => {
  expect(vary(text('', { headers: { Vary: before } }), ...names).headers.get('vary')).toBe(after);
});
