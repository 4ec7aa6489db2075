import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  checkPreconditions,
  entityTag,
  formatHttpDate,
  ifRangeHolds,
  matchesEntityTag,
  parseHttpDate,
} from '../../src/fields.ts';
import { createFields } from '../../src/host.ts';

describe('dates', () => {
  test.each(['Sun, 06 Nov 1994 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994', 'Sun Nov 06 08:49:37 1994'])(
    '%s is read as GMT',
    (value) => {
      expect(parseHttpDate(value)).toBe(784_111_777_000);
    },
  );

  test.each([
    [0, 0],
    [50, 50],
    [51, -49],
  ])('a two-digit year %i years ahead is read as %i', (ahead, meant) => {
    const year = new Date().getUTCFullYear();
    const digits = String(year + ahead).slice(2);
    expect(parseHttpDate(`Sunday, 06-Nov-${digits} 08:49:37 GMT`)).toBe(
      Date.UTC(year + meant, 10, 6, 8, 49, 37),
    );
  });

  test.each([
    null,
    '0',
    '1994-11-06T08:49:37Z',
    'Sun, 06 Nov 1994 08:49:37 +0100',
    'sun, 06 nov 1994 08:49:37 gmt',
    'Sun, 6 Nov 1994 08:49:37 GMT',
    'Tue, 29 Feb 1994 08:49:37 GMT',
    'Sun, 00 Nov 1994 08:49:37 GMT',
    'Sun, 06 Nov 1994 24:00:00 GMT',
    'Sun, 06 Nov 1994 08:49:37 GMT, Sun, 06 Nov 1994 08:49:37 GMT',
  ])('%j is not a date', (value) => {
    expect(parseHttpDate(value)).toBeUndefined();
  });

  test('formatting and then parsing keeps the whole seconds', () => {
    const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
    fc.assert(
      fc.property(dates, (date) => parseHttpDate(formatHttpDate(date)) === Math.floor(date / 1000) * 1000),
    );
  });
});

describe('entity tags', () => {
  test.each([
    ['W/"1"', 'W/"1"', false, true],
    ['W/"1"', 'W/"2"', false, false],
    ['W/"1"', '"1"', false, true],
    ['"1"', 'W/"1"', false, true],
    ['"1"', '"1"', true, true],
    ['"a,b" ,, "1"', '"1"', true, true],
    ['"a,b", "c"', '"a,b"', true, true],
    ['"a", "b"', '", "', false, false],
    ['1', '"1"', false, false],
  ])('%s against %s: strong %s, weak %s', (list, etag, strong, weak) => {
    expect([matchesEntityTag(list, etag, 'strong'), matchesEntityTag(list, etag, 'weak')]).toEqual([
      strong,
      weak,
    ]);
  });

  test('any version gives a valid tag from which it can be recovered', () => {
    expect([entityTag(7), entityTag('a b', { weak: true })]).toEqual(['"7"', 'W/"a%20b"']);
    fc.assert(
      fc.property(fc.string({ unit: 'binary' }), (version) => {
        expect(decodeURIComponent(/^"([\x21\x23-\x7e]*)"$/.exec(entityTag(version))[1])).toBe(version);
      }),
    );
  });
});

const MODIFIED = Date.UTC(2020, 0, 2);
const [BEFORE, SAME, AFTER] = [-1000, 0, 1000].map((offset) => formatHttpDate(MODIFIED + offset));
const CURRENT = { etag: '"a"', lastModified: new Date(MODIFIED + 999) };
const request = (method, headers) => ({ method, headers: createFields(headers) });

describe('preconditions', () => {
  test.each([
    [{}, undefined, undefined],
    [{ 'If-Match': '"b", "a"' }, undefined, undefined],
    [{ 'If-Match': '*' }, undefined, undefined],
    [{ 'If-Match': 'W/"a"' }, 412, 412],
    [{ 'If-Match': '' }, 412, 412],
    [{ 'If-Unmodified-Since': BEFORE }, 412, 412],
    [{ 'If-Unmodified-Since': SAME }, undefined, undefined],
    [{ 'If-Unmodified-Since': 'yesterday' }, undefined, undefined],
    [{ 'If-Match': '"a"', 'If-Unmodified-Since': BEFORE }, undefined, undefined],
    [{ 'If-None-Match': 'W/"a"' }, 304, 412],
    [{ 'If-None-Match': '*' }, 304, 412],
    [{ 'If-None-Match': '"b"' }, undefined, undefined],
    [{ 'If-Modified-Since': SAME }, 304, undefined],
    [{ 'If-Modified-Since': BEFORE }, undefined, undefined],
    [{ 'If-None-Match': '"b"', 'If-Modified-Since': AFTER }, undefined, undefined],
    [{ 'If-None-Match': '"a"', 'If-Modified-Since': BEFORE }, 304, 412],
    [{ 'If-Match': '"b"', 'If-None-Match': '"a"' }, 412, 412],
    [{ 'If-Unmodified-Since': BEFORE, 'If-None-Match': '"a"' }, 412, 412],
  ])('%j gives %s to a read and %s to a write', (headers, read, write) => {
    const statuses = ['GET', 'HEAD', 'PUT', 'OPTIONS'].map((method) =>
      checkPreconditions(request(method, headers), CURRENT),
    );
    expect(statuses).toEqual([read, read, write, undefined]);
  });

  test.each([
    [{ 'If-Match': '*' }, 412, undefined],
    [{ 'If-Match': '"a"' }, 412, 412],
    [{ 'If-None-Match': '*' }, undefined, 412],
    [{ 'If-Unmodified-Since': BEFORE }, undefined, undefined],
  ])('%j gives %s where nothing exists, and %s where there is no validator', (headers, missing, bare) => {
    expect([undefined, {}].map((current) => checkPreconditions(request('PUT', headers), current))).toEqual([
      missing,
      bare,
    ]);
  });

  test.each([
    [undefined, CURRENT, true],
    ['"a"', CURRENT, true],
    ['"b"', CURRENT, false],
    ['W/"a"', { ...CURRENT, etag: 'W/"a"' }, false],
    [SAME, CURRENT, true],
    [AFTER, CURRENT, false],
    [SAME, { etag: '"a"' }, false],
    ['Fri, 01 Jan 2500 00:00:00 GMT', { lastModified: Date.UTC(2500, 0) }, false],
  ])('If-Range: %s on %j is %s', (value, current, holds) => {
    expect(ifRangeHolds(request('GET', { 'If-Range': value }), current)).toBe(holds);
  });
});
