import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CgiHeadParser } from '../../src/gateway/cgi/head.ts';

/** Parses `text` in pieces of the given sizes, and the remainder in one. */
function parse(text, sizes = []) {
  const bytes = Buffer.from(text, 'latin1');
  const parser = new CgiHeadParser();
  let at = 0;
  try {
    for (const size of [...sizes, bytes.length]) {
      const head = parser.write(bytes.subarray(at, (at += size)));
      if (head) return { ...head, rest: Buffer.concat([head.rest, bytes.subarray(at)]).toString('latin1') };
    }
    return 'incomplete';
  } catch (error) {
    return error.code;
  }
}

const sizes = fc.array(fc.nat(9), { maxLength: 40 });
const latin1 = fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1'));

test('a head reads the same with any line ends, padding, byte-order mark and split', () => {
  const field = fc.tuple(
    fc.stringMatching(/^X-[a-z]{1,5}$/),
    fc.constantFrom('', 'a', 'a: b', 'voil\xc3\xa0'),
  );
  const start = fc.constantFrom('Status: 404 No', 'STATUS:404', 'HTTP/1.0 404 No', '\xef\xbb\xbfStatus: 404');
  const [ending, padding] = [fc.constantFrom('\n', '\r\n'), fc.constantFrom('', ' ', '\t ')];
  fc.assert(
    fc.property(
      start,
      fc.array(field),
      ending,
      padding,
      latin1,
      sizes,
      (first, fields, end, pad, rest, split) => {
        const lines = [first, ...fields.map(([name, value]) => `${name}:${pad}${value}${pad}`), '', rest];
        expect(parse(lines.join(end), split)).toEqual({ status: 404, fields, rest });
      },
    ),
  );
});

test('mutated output is refused or gives safe fields, however it is split', () => {
  const sample = 'Status: 200 OK\r\nContent-Type: text/html\nSet-Cookie: a=1\r\n\r\nbody';
  const edit = fc.tuple(
    fc.nat(sample.length),
    fc.nat(3),
    fc.oneof(latin1, fc.constantFrom('\r', '\n', '\0', ' ', ':')),
  );
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 3 }), sizes, (edits, split) => {
      const text = edits.reduce(
        (all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut),
        sample,
      );
      const result = parse(text, split);
      expect(result).toEqual(parse(text));
      if (typeof result === 'object') expect(result.fields.join()).not.toMatch(/[\0\r\n]/);
      else expect(['incomplete', 'UPSTREAM_MALFORMED']).toContain(result);
    }),
    { numRuns: 1000 },
  );
});

test('a head may fill 64 KiB and no more', () => {
  const ofSize = (size) => `A: ${'a'.repeat(size - 5)}\n\n`;
  expect(parse(ofSize(65_536))).toMatchObject({ rest: '' });
  expect(parse(ofSize(65_537))).toBe('UPSTREAM_MALFORMED');
});
