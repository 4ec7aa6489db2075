import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeSegment, normalizePath } from '../../src/model/target.ts';

test.each([
  ['/%61dmin', '/admin'],
  ['/x/../admin', '/admin'],
  ['/x/%2e%2E/admin', '/admin'],
  ['/../..', '/'],
  ['/a/.', '/a/'],
  ['/a//b', '/a//b'],
  ['/a%2fb', '/a%2Fb'],
  ['/%2561', '/%2561'],
  ['/a\\..\\b', '/a%5C..%5Cb'],
  ['/.well-known/...', '/.well-known/...'],
])('%s is %s', (path, normal) => {
  expect(normalizePath(path)).toBe(normal);
});

test.each(['/%', '/u/%a', '/%zz', '/%%32%65'])('%s is a 400', (path) => {
  expect(() => normalizePath(path)).toThrow(expect.objectContaining({ status: 400 }));
});

test('a segment is decoded once, and must be UTF-8', () => {
  expect(decodeSegment('gr%C3%B6%2F%2541')).toBe('grö/%41');
  expect(() => decodeSegment('%FF')).toThrow(expect.objectContaining({ status: 400 }));
});

test('a normal path is one that neither we nor a URL parser would change', () => {
  const piece = fc.constantFrom('/', '/', '.', '..', '%2e', '%2F', '%5c', '\\', 'a', '%61', '%25', 'é', ' ');
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const normal = normalizePath(`/${pieces.join('')}`);
      expect(normalizePath(normal)).toBe(normal);
      expect(new URL(`http://a${normal}`).pathname).toBe(normal);
    }),
  );
});
