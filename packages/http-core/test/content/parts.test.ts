import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeForm } from '../../src/codings.ts';
import { readParts } from '../../src/content/parts.ts';

const TYPE = 'multipart/form-data; boundary=B';
const LIMITS = { maxBodySize: 100, maxStreamSize: Infinity, maxDepth: 3 };

const part = (parameters, content, fields = '') =>
  `--B\r\nContent-Disposition: form-data; ${parameters}\r\n${fields}\r\n${content}\r\n`;
const file = (content, fields = '') => part('name=f; filename=f', content, fields);
const multipart = (...parts) => `${parts.join('')}--B--\r\n`;
const encoded = (encoding, content) => file(content, `Content-Transfer-Encoding: ${encoding}\r\n`);

/** `body` has a character for each byte, and arrives in chunks of these sizes, over and over. */
function partsOf(body, sizes = [Infinity], options = {}, type = TYPE) {
  async function* chunks() {
    for (let at = 0, turn = 0; at < body.length; turn++) {
      yield Buffer.from(body.slice(at, (at += sizes[turn % sizes.length])), 'latin1');
    }
  }
  return readParts(chunks(), type, LIMITS, options);
}

async function each(parts, read) {
  const results = [];
  for await (const one of parts) results.push(await read(one));
  return results;
}

const content = async ({ body }) => (await buffer(body)).toString('latin1');
const name = (one) => one.name;
const codeOf = (error) => error.code;
const anySizes = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 });
const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces)).map((list) => list.join(''));

test('a part has its name, file name, type, fields and text', async () => {
  const body = multipart(
    part('name="gr\xc3\xb6\xc3\x9fe"', '\xef\xbb\xbf\xe2\x82\xac'),
    part(
      `name=cv; filename*=UTF-8''..%2F%E2%82%AC.txt`,
      '\x80',
      'content-type: text/csv; charset=cp1252 \r\nX-Id:\t7\r\n',
    ),
    part('name=empty; filename=""', ''),
  );
  const read = async (one) => [
    one.name,
    one.filename,
    one.type,
    one.headers.get('x-id'),
    await one.text(),
    (await one.bytes()).length,
  ];
  expect(await each(partsOf(body, [1]), read)).toEqual([
    ['größe', undefined, 'text/plain', null, '€', 6],
    ['cv', '€.txt', 'text/csv; charset=cp1252', '7', '€', 1],
    ['empty', '', 'text/plain', null, '', 0],
  ]);
});

test('the fast path for usual heads agrees with the general one', async () => {
  const text = fc.oneof(
    fc.string(),
    textOf('a', '.', '/', '\\', '%22', '&#26085;', '=?utf-8?Q?a?=', ';', ' ', '\xc3\xa9'),
  );
  const type = fc.constantFrom('', 'Content-Type: image/svg+xml\r\n');
  const read = (one) => [one.name, one.filename, one.type, [...one.headers]];
  await fc.assert(
    fc.asyncProperty(text, fc.option(text), type, async (field, filename, fields) => {
      const body = multipart(
        part(`name="${field}"${filename === null ? '' : `; filename="${filename}"`}`, '', fields),
      );
      const unusual = body.replace('Content-Disposition', 'content-disposition');
      expect(await each(partsOf(body), read).catch(codeOf)).toEqual(
        await each(partsOf(unusual), read).catch(codeOf),
      );
    }),
  );
});

test('a _charset_ field applies to later parts, though it was skipped', async () => {
  const body = multipart(part('name="_charset_"', 'Shift_JIS'), part('name="\x93\xfa"', '\x93\xfa'));
  const read = async (one) => one.name !== '_charset_' && one.name + (await one.text());
  expect(await each(partsOf(body, [2]), read)).toEqual([false, '日日']);
});

describe('however the body is divided', () => {
  test('content that resembles a boundary comes back as it was', async () => {
    const tricky = textOf('\r', '\n', '\r\n', '-', '\r\n--', 'B', '\xff').filter(
      (text) => !`\r\n${text}`.includes('\r\n--B'),
    );
    const start = fc.constantFrom('', '\xef\xbb\xbf', 'preamble\r\n', '\r\n');
    await fc.assert(
      fc.asyncProperty(start, fc.array(tricky), anySizes, async (before, contents, sizes) => {
        const body = before + multipart(...contents.map((text) => file(text)));
        expect(await each(partsOf(body, sizes), content)).toEqual(contents);
      }),
    );
  });

  test('it is read or refused as form() does', async () => {
    const escapes = textOf('=', '\r\n', '\r', '4', 'a', 'YQ', ' ');
    const piece = fc.oneof(
      { weight: 1, arbitrary: fc.constantFrom('--B', '--B \r\n', '\r\n', '--', 'x', file('').slice(0, -2)) },
      { weight: 2, arbitrary: escapes.map((text) => encoded('base64', text)) },
      { weight: 2, arbitrary: escapes.map((text) => encoded('quoted-printable', text)) },
    );
    const contentsOf = (form) =>
      Promise.all(
        form.getAll('f').map(async (one) => Buffer.from(await one.arrayBuffer()).toString('latin1')),
      );
    await fc.assert(
      fc.asyncProperty(fc.array(piece, { maxLength: 4 }), anySizes, async (pieces, sizes) => {
        const body = multipart(...pieces);
        const whole = await decodeForm(Buffer.from(body, 'latin1'), TYPE, 3).then(contentsOf, String);
        expect(await each(partsOf(body, sizes), content).catch(String)).toEqual(whole);
      }),
    );
  });

  test.each([1, 3, Infinity])('transfer encodings are undone, in chunks of %d', async (size) => {
    const body = multipart(
      encoded('base64', 'YW\r\nJjZA==ZWY=Zw'),
      encoded('quoted-printable', 'a=3D=\r\n=4=\r\n1='),
    );
    expect(await each(partsOf(body, [size]), content)).toEqual(['abcdefg', 'a=A=']);
  });
});

test('a body that is cut anywhere throws, and no part that was cut looks whole', async () => {
  const body = multipart(file('one\r\n--'), file('two'));
  for (let length = 0; length < body.length - 2; length++) {
    const whole = [];
    const read = async (one) => whole.push(await content(one));
    expect(await each(partsOf(body.slice(0, length), [5]), read).catch(codeOf)).toBe('INVALID_FORM');
    expect(whole).toEqual(['one\r\n--'].slice(0, whole.length));
  }
});

test('a part does not end at a line that only begins as a boundary', async () => {
  const { value } = await partsOf(multipart(file('a\r\n--Bad'))).next();
  await expect(content(value)).rejects.toMatchObject({ code: 'INVALID_FORM' });
});

test("the loop throws though the handler caught its part's error", async () => {
  const parts = partsOf(multipart(file('12345'), file('1')), [Infinity], { maxPartSize: 4 });
  await expect(each(parts, (one) => content(one).catch(codeOf))).rejects.toMatchObject({ status: 413 });
});

test('what is not read of a part is skipped', async () => {
  const body = multipart(
    part('name=unread', 'x'.repeat(500)),
    part('name=begun', 'y'.repeat(500)),
    file('z'),
  );
  const read = async (one) => {
    if (one.name !== 'unread') for await (const chunk of one.body) return String.fromCharCode(chunk[0]);
  };
  expect(await each(partsOf(body, [7]), read)).toEqual([undefined, 'y', 'z']);
});

test('a part that is read late, twice or without waiting throws, and takes nothing from the next', async () => {
  const body = multipart(file('x'.repeat(50)), file('y'.repeat(50)));
  const [late] = await each(partsOf(body), (one) => one);
  await expect(late.text()).rejects.toMatchObject({ code: 'BODY_CONSUMED' });
  const twice = async (one) => (await content(one)) + (await content(one));
  await expect(each(partsOf(body), twice)).rejects.toMatchObject({ code: 'BODY_CONSUMED' });
  let unawaited;
  const read = (one) => (unawaited ? one.text() : void (unawaited = one.text().catch(codeOf)));
  expect(await each(partsOf(body, [3]), read)).toEqual([undefined, 'y'.repeat(50)]);
  await expect(unawaited).resolves.toBe('BODY_CONSUMED');
});

test.each([
  ['maxParts', 2, 'TOO_MANY_FORM_FIELDS'],
  ['maxPartSize', 5, 'BODY_TOO_LARGE'],
  ['maxPartHeadSize', file('').length - '--B\r\n'.length, 'INVALID_FORM'],
])('%s of %d holds to the byte, for skipped parts too', async (option, limit, code) => {
  const body = multipart(file('12345'), file('12345'));
  for (const size of [1, Infinity]) {
    expect(await each(partsOf(body, [size], { [option]: limit }), name)).toEqual(['f', 'f']);
    expect(await each(partsOf(body, [size], { [option]: limit - 1 }), name).catch(codeOf)).toBe(code);
  }
});

test.each([
  ['BODY_TOO_LARGE', multipart(file('x'.repeat(101))), TYPE],
  ['NESTING_TOO_DEEP', multipart(part('name="a[b][c][d]"', '')), TYPE],
  ['INVALID_TEXT', multipart(part('name=a', 'K\xf6ln')), TYPE],
  ['INVALID_FORM', multipart(file('')), 'multipart/form-data'],
  ['UNSUPPORTED_FORM_TYPE', 'a=1', 'application/x-www-form-urlencoded'],
])('reading text can fail with %s', async (code, body, type) => {
  expect(await each(partsOf(body, [9], {}, type), (one) => one.text()).catch(codeOf)).toBe(code);
});

test('a head that never ends is refused at its limit', async () => {
  let sent = 0;
  async function* endless() {
    yield Buffer.from('--B\r\nX: ');
    for (; ; sent += 1024) yield Buffer.alloc(1024, 'x');
  }
  expect(await each(readParts(endless(), TYPE, LIMITS, {}), name).catch(codeOf)).toBe('INVALID_FORM');
  expect(sent).toBeLessThanOrEqual(16 * 1024);
});
