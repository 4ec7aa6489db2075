import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeForm } from '../../src/codings.ts';

const URL_ENCODED = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=B';

/** The entries of a body that is given as bytes, or with a character for each byte. A file is [name, type, text]. */
async function read(body, type, maxDepth = 128) {
  const form = await decodeForm(Buffer.from(body, 'latin1'), type, maxDepth);
  const describeValue = async (value) =>
    typeof value === 'string' ? value : [value.name, value.type, await value.text()];
  return Promise.all([...form].map(async ([name, value]) => [name, await describeValue(value)]));
}

const part = (parameters, content, fields = '') =>
  `--B\r\nContent-Disposition: form-data; ${parameters}\r\n${fields}\r\n${content}\r\n`;
const multipart = (...parts) => `${parts.join('')}--B--\r\n`;
const failure = (code, words = '') => ({ code, message: expect.stringContaining(words) });
const anyText = fc.string({ unit: 'binary' });

test.each([null, 'application/json', 'multipart/mixed; boundary=B'])('the type %s is a 415', async (type) => {
  await expect(read('a=1', type)).rejects.toMatchObject({ status: 415, code: 'UNSUPPORTED_FORM_TYPE' });
});

describe('a URL-encoded form', () => {
  test('gives back what URLSearchParams wrote', async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(anyText, anyText)), async (pairs) => {
        expect(await read(String(new URLSearchParams(pairs)), URL_ENCODED)).toEqual(pairs);
      }),
    );
  });

  test('is split as the URL standard says', async () => {
    const body = '&a&&b=&=c&d=1=2&e=100%&f=%zz+%2b';
    expect(await read(body, URL_ENCODED)).toEqual([...new URLSearchParams(body)]);
  });

  test.each([
    ['bare UTF-8', Buffer.from('é=€'), ''],
    ['a final line break', '%C3%A9=%E2%82%AC\r\n', ''],
    ['a mark', Buffer.from('\ufeffé=%E2%82%AC'), '; charset=latin1'],
    ['UTF-16', Buffer.from('\ufeffé=%E2%82%AC', 'utf16le'), ''],
    ['UTF-16 with no mark', Buffer.from('%C3%A9=€', 'utf16le'), '; charset=utf-16'],
    ['a named charset', '%E9=%80', '; Charset="cp1252"'],
  ])('is the same with %s', async (_how, body, parameters) => {
    expect(await read(body, URL_ENCODED.toUpperCase() + parameters)).toEqual([['é', '€']]);
  });

  test('takes its charset from _charset_, wherever that field is', async () => {
    expect(Object.fromEntries(await read('a=%93%FA&_charset_=Shift_JIS', URL_ENCODED)).a).toBe('日');
  });

  test('names the field whose bytes are not valid', async () => {
    await expect(read('city=K%F6ln', URL_ENCODED)).rejects.toMatchObject(failure('INVALID_TEXT', '"city"'));
  });

  test('is bounded in nesting and in count', async () => {
    expect(await read('a[b][c]=1', URL_ENCODED, 3)).toEqual([['a[b][c]', '1']]);
    await expect(read('a%5Bb%5D[c][]=1', URL_ENCODED, 3)).rejects.toMatchObject(failure('NESTING_TOO_DEEP'));
    expect(await read('a&'.repeat(10_000), URL_ENCODED)).toHaveLength(10_000);
    await expect(read('a&'.repeat(10_001), URL_ENCODED)).rejects.toMatchObject({
      status: 413,
      code: 'TOO_MANY_FORM_FIELDS',
    });
  });
});

describe('a multipart form', () => {
  test('gives back what FormData wrote', async () => {
    const name = anyText.filter((text) => !/[\r\n\\/%]|^\.*$/.test(text));
    const line = anyText.map((text) => text.replace(/[\r\n]/g, '\r\n'));
    const entry = fc.tuple(name, fc.oneof(line, fc.tuple(name, fc.constant('image/png'), line)));
    await fc.assert(
      fc.asyncProperty(fc.array(entry, { maxLength: 5 }), async (entries) => {
        const form = new FormData();
        for (const [key, value] of entries) {
          form.append(
            key,
            typeof value === 'string' ? value : new File([value[2]], value[0], { type: value[1] }),
          );
        }
        const sent = new Response(form);
        expect(await read(Buffer.from(await sent.arrayBuffer()), sent.headers.get('content-type'))).toEqual(
          entries,
        );
      }),
    );
  });

  test('keeps content that only resembles a boundary, and content that is empty', async () => {
    const contents = ['x--B', '\r\n', '\r\n--', '\n--B\r\n', '\r\n\r\n--b--', ''];
    const body = multipart(...contents.map((content) => part('name=a', content)));
    expect(await read(body, MULTIPART)).toEqual(contents.map((content) => ['a', content]));
  });

  test('reads a folded field, and a part that ends with its head', async () => {
    expect(await read('--B\r\nContent-Disposition: form-data;\r\n name=a\r\n\r\n--B--', MULTIPART)).toEqual([
      ['a', ''],
    ]);
  });

  test('ignores a preamble, an epilogue, padding and letter case', async () => {
    const body = `preamble\r\n--B \r\ncontent-disposition: FORM-DATA; NAME=a\r\n\r\n1\r\n--B--\r\n${'epilogue'.repeat(20_000)}`;
    expect(await read(body, 'Multipart/Form-Data; Boundary="B"')).toEqual([['a', '1']]);
  });

  test("decodes each part by its own charset, or else by the form's", async () => {
    const body = multipart(
      part('name="gr\xf6\xdfe"', '\x80'),
      part('name=b', '\xe4\xe0', 'Content-Type: text/plain; charset=windows-1251\r\n'),
      part('name=c; filename="\xe0"', ''),
      part('name=_charset_', 'windows-1252'),
    );
    expect(Object.fromEntries(await read(body, MULTIPART))).toMatchObject({
      größe: '€',
      b: 'да',
      c: ['à', 'text/plain', ''],
    });
  });

  test.each([
    ['filename="a;b %22c%22.txt"', 'a;b "c".txt'],
    ['filename="say \\"hi\\".txt"', 'say "hi".txt'],
    ['filename="100%25.txt"', '100%25.txt'],
    ['filename=voil\xc3\xa0', 'voilà'],
    ['filename="C:\\Users\\ada\\cv.txt"', 'cv.txt'],
    ['filename="../../cv.txt"', 'cv.txt'],
    ['filename=".."', ''],
    [`filename="e.txt"; filename*=UTF-8''%E2%82%AC.txt`, '€.txt'],
    ['filename="=?utf-8?B?4oKsLnR4dA==?="', '€.txt'],
    ['filename="=?UTF-8?b?4oI=?=\r\n =?UTF-8?b?rC50eHQ=?="', '€.txt'],
    ['filename="=?iso-8859-1?Q?K=F6ln_1?= =?utf-8?Q?=E2=82=AC?=.txt"', 'Köln 1€.txt'],
    ['filename==?Shift_JIS?B?k/o=?=', '日'],
    ['filename="=?utf-8?Q?..=2Fa.txt?="', 'a.txt'],
    [`filename*=iso-8859-1'de'K%F6ln.txt`, 'Köln.txt'],
    [`filename*="utf-8''%E2%82%AC.txt"`, '€.txt'],
    ['filename*=%E2%82%AC.txt', '€.txt'],
    [`filename="e.txt"; filename*=utf-8''%FF`, 'e.txt'],
    [`filename="e.txt"; filename*=unknown''a`, 'e.txt'],
    [`filename="e.txt"; filename*=utf-8''`, 'e.txt'],
    ['filename*0="a long "; filename*1="name.txt"', 'a long name.txt'],
    [`filename*1*=%AC; filename*0*=utf-8''%E2%82; filename*2=" 5%25.txt"`, '€ 5%25.txt'],
    ['filename="a%0D%0Ab.txt"', 'a\r\nb.txt'],
    ['filename="\\\\host\\share\\cv.txt"', 'cv.txt'],
    ['filename="K\xf6ln \x80.txt"', 'Köln €.txt'],
    ['filename="&#26085;&#128512;.txt"', '日😀.txt'],
    ['filename="\xe9&#26085;.txt"', 'é日.txt'],
    ["filename=ada's cv.txt", "ada's cv.txt"],
    ['filename = "a "b".txt"', 'a "b".txt'],
    // Names that are plain already.
    ['filename="caf%C3%A9 a+b.txt"', 'caf%C3%A9 a+b.txt'],
    ['filename="&#47;&#233;&amp;&#55296;&#9999999;.txt"', '&#47;&#233;&amp;&#55296;&#9999999;.txt'],
    ['filename="\xc3\xa9&#26085;.txt"', 'é&#26085;.txt'],
    ['filename="=?what?Q?is?=.txt"', '=?what?Q?is?=.txt'],
    [`filename="utf-8''a.txt"`, "utf-8''a.txt"],
  ])('reads %s', async (parameter, name) => {
    expect(await read(multipart(part(`name=f; ${parameter}`, 'x')), MULTIPART)).toEqual([
      ['f', [name, 'text/plain', 'x']],
    ]);
  });

  test.each(['utf8', 'utf16le'])(
    'reads a field that was filled from a %s file with a mark',
    async (encoding) => {
      const content = Buffer.from('\ufeffKöln', encoding).toString('latin1');
      expect(await read(multipart(part('name=a', content)), MULTIPART)).toEqual([['a', 'Köln']]);
    },
  );

  test('reads a file name that is not UTF-8 in the charset of its part, and name* as filename*', async () => {
    const type = 'text/plain; charset=shift_jis';
    const body = multipart(
      part(`name*=utf-8''%C3%A9; filename="\x95\x5c.txt"`, '', `Content-Type: ${type}\r\n`),
    );
    expect(await read(body, MULTIPART)).toEqual([['é', ['表.txt', type, '']]]);
  });

  test.each([
    ['image/jpeg', '\xff\xd8\xff\xe0'],
    ['image/png; charset=utf-8', '\x89PNG'],
    ['image/svg+xml', '<svg/>'],
    ['application/pdf', '%PDF-1.7'],
    ['application/octet-stream', 'abc'],
    ['application/x-protobuf', ''],
    ['application/cbor; charset=utf-8', '\xa1\xff'],
    [undefined, '\x89PNG\r\n\x1a\n\0'],
  ])('gives a File for a part of type %s with no file name', async (type, content) => {
    const body = Buffer.from(
      multipart(part('name=f', content, type && `Content-Type: ${type}\r\n`)),
      'latin1',
    );
    const file = (await decodeForm(body, MULTIPART, 1)).get('f');
    expect([file.name, file.type]).toEqual(['', type ?? 'application/octet-stream']);
    expect(Buffer.from(await file.arrayBuffer()).toString('latin1')).toBe(content);
  });

  test.each([
    'text/csv',
    'Application/JSON',
    'application/ld+json',
    'application/xml',
    'application/x-yaml',
    'application/x-own; charset=utf-8',
  ])('gives a string for a part of type %s', async (type) => {
    const body = multipart(part('name=a', '"\xc3\xa9"', `Content-Type: ${type}\r\n`));
    expect(await read(body, MULTIPART)).toEqual([['a', '"é"']]);
  });

  test.each(['', 'Content-Type: text/plain\r\n'])(
    'does not take text in an unnamed charset for a file',
    async (field) => {
      const body = multipart(part('name=a', 'K\xf6ln', field));
      await expect(read(body, MULTIPART)).rejects.toMatchObject(failure('INVALID_TEXT', '"a"'));
    },
  );

  test('gives an empty file for a file input that was left empty', async () => {
    const body = multipart(part('name="f"; filename=""', '', 'Content-Type: application/octet-stream\r\n'));
    expect(await read(body, MULTIPART)).toEqual([['f', ['', 'application/octet-stream', '']]]);
  });

  test.each([
    ['base64', '4oKs\r\nIQ=='],
    ['Quoted-Printable', '=E2=82=\r\n=AC!'],
    ['8bit', '\xe2\x82\xac!'],
  ])('undoes the transfer encoding %s', async (encoding, content) => {
    const body = multipart(part('name=a', content, `Content-Transfer-Encoding: ${encoding}\r\n`));
    expect(await read(body, MULTIPART)).toEqual([['a', '€!']]);
  });

  test.each([
    [multipart(part('name=a', '1')), 'multipart/form-data', 'no valid boundary'],
    [multipart(part('name=a', '1')), 'multipart/form-data; boundary=C', 'is not in the body'],
    [multipart(part('name=a', '1', 'no colon\r\n')), MULTIPART, 'not a field'],
    [part('name=a', '1'), MULTIPART, 'ends before its closing boundary'],
    [multipart(part('name=a', '1')).replaceAll('\r', ''), MULTIPART, 'CRLF'],
    [multipart(part('name=a', '1'), part('filename=b', '2')), MULTIPART, 'part 2 has no'],
    ['--B\r\nContent-Disposition: form-data; name=a\r\n--B--', MULTIPART, 'part 1 has no'],
    [
      multipart(part('name=a', '1', 'Content-Transfer-Encoding: uuencode\r\n')),
      MULTIPART,
      'part 1 cannot be decoded',
    ],
  ])('refuses %j as %s', async (body, type, words) => {
    await expect(read(body, type)).rejects.toMatchObject(failure('INVALID_FORM', words));
  });

  test('is bounded in nesting and in count', async () => {
    await expect(read(multipart(part('name="a[b][c]"', '')), MULTIPART, 2)).rejects.toMatchObject(
      failure('NESTING_TOO_DEEP'),
    );
    await expect(read(multipart(part('name=a', '').repeat(10_001)), MULTIPART)).rejects.toMatchObject(
      failure('TOO_MANY_FORM_FIELDS'),
    );
  });

  test('made of any pieces is read, or refused with a 400', async () => {
    const piece = fc.constantFrom(
      '--B',
      '\r\n--B',
      '--',
      '-',
      '\r\n',
      '\r\n\r\n',
      'x',
      'y'.repeat(40_000),
      part('name=a', '1'),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece), fc.array(piece), async (before, after) => {
        const status = await read([...before, '--B--', ...after].join(''), MULTIPART).then(
          () => 200,
          (error) => error.status,
        );
        expect([200, 400]).toContain(status);
      }),
    );
  });
});
