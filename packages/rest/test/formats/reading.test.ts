import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { clientFor, expectProblem } from '../support/client.ts';

const Order = z.object({ name: z.string(), code: z.string(), count: z.number(), tags: z.array(z.string()) });
const ORDER = { name: 'Zoë', code: '007', count: 5, tags: ['a'] };
const FORM = 'application/x-www-form-urlencoded';

const echo = ({ body }) => ({ body });
const ask = clientFor(
  rest({
    order: resource().post({ body: Order }, echo),
    any: resource().post(echo),
    small: resource().each('id', String, resource().post({ maxBodySize: 10 }, echo)),
    csv: resource().patch({ consumes: ['text/csv', 'application/json'] }, echo),
    file: resource().post({ body: z.object({ n: z.int(), file: z.file().optional() }) }, async ({ body }) => [
      body.n,
      await body.file?.text(),
    ]),
  }),
);
const read = async (type, body, path = '/any') => {
  const { status, value } = await ask(`POST ${path}`, { type, body });
  return status === 200 ? value.body : value;
};

describe.each([
  [['application/json', 'application/vnd.shop+json', 'text/json'], JSON.stringify(ORDER, null, 2)],
  [
    ['application/yaml', 'text/yaml', 'application/x-yaml', 'application/vnd.shop+yaml'],
    '---\nname: Zoë # who\ncode: "007"\ncount: 5\ntags:\n  - a\n',
  ],
  [
    ['application/xml', 'text/xml', 'application/atom+xml'],
    '<?xml version="1.0"?>\n<order code="007">\n <name>Zoë</name>\n <count> 5 </count>\n <tags>a</tags>\n</order>\n',
  ],
  [[FORM], 'name=Zoë&code=007&count=5&tags=a'],
])('%s', ([type, ...others], clean) => {
  const utf16 = Buffer.from(`\ufeff${clean}`, 'utf16le');
  test.each([
    ['clean', type, clean],
    ...others.map((other) => [other, other, clean]),
    ['in capitals', `${type.toUpperCase()} ; CHARSET="UTF-8"`, clean],
    ['with a byte-order mark', type, `\ufeff${clean}`],
    ['with CRLF', type, clean.replaceAll('\n', '\r\n')],
    ['as UTF-16LE', type, utf16],
    ['as UTF-16BE', type, Buffer.from(utf16).swap16()],
    ['as UTF-16 with a label', `${type}; charset=utf-16`, utf16.subarray(2)],
    ['as Windows-1252', `${type}; charset=windows-1252`, Buffer.from(clean, 'latin1')],
    ['in gzip', type, gzipSync(clean), { 'content-encoding': 'gzip' }],
    ['in Brotli', type, brotliCompressSync(clean), { 'content-encoding': 'br' }],
  ])('%s', async (_, contentType, body, headers?) => {
    expect((await ask('POST /order', { type: contentType, body, headers })).value).toEqual({ body: ORDER });
  });

  test('an empty chunked body is no body', async () => {
    expect(await read(type, ReadableStream.from([]))).toEqual(type === FORM ? {} : undefined);
  });
});

test('a multipart form has converted fields and its files', async () => {
  const send = async (file) => {
    const body = new FormData();
    body.set('n', '5');
    body.set('file', file);
    return (await ask('POST /file', { body })).value;
  };
  expect(await send(new File(['a\nb'], 'a.txt'))).toEqual([5, 'a\nb']);
  const blank =
    '--b\r\nContent-Disposition: form-data; name="n"\r\n\r\n5\r\n--b\r\nContent-Disposition: form-data; name="file"; filename=""\r\nContent-Type: application/octet-stream\r\n\r\n\r\n--b--\r\n';
  expect((await ask('POST /file', { type: 'multipart/form-data; boundary=b', body: blank })).value).toEqual([
    5,
    null,
  ]);
});

test.each([
  ['application/json', '{"__proto__":{"admin":"1"},"constructor":"x"}'],
  ['application/yaml', '__proto__: {admin: "1"}\nconstructor: x'],
  ['application/yaml', '<<: {__proto__: {admin: "1"}}\nconstructor: x'],
  ['application/xml', '<a constructor="x"><__proto__><admin>1</admin></__proto__></a>'],
])('__proto__ in %s is only data', async (type, body) => {
  const client = clientFor(
    rest(resource().post(({ args }) => [Object.keys(args).sort(), 'admin' in args, 'admin' in {}])),
  );
  expect((await client('POST /?q=1', { type, body })).value).toEqual([
    ['__proto__', 'constructor', 'q'],
    false,
    false,
  ]);
});

test('__proto__ in a query or a form is only data', async () => {
  const client = clientFor(rest(resource().post(({ args, query }) => JSON.stringify([args, query]))));
  const { value } = await client('POST /?__proto__=a&__proto__=b', { type: FORM, body: '__proto__[x]=1' });
  expect(value).toBe('[{"__proto__[x]":"1","__proto__":["a","b"]},{"__proto__":["a","b"]}]');
});

describe('bad input', () => {
  test.each([
    ['application/json', '{\n"a": ]}', 'INVALID_JSON'],
    ['application/yaml', 'a: 1\n b: [', 'INVALID_YAML'],
    ['application/yaml', 'a: 1\na: 2', 'INVALID_YAML'],
    ['application/yaml', 'a: 1\n---\nb: 2\nc: 3', 'INVALID_YAML', 3],
    ['application/yaml', 'a: 1\nb: &b [*b]', 'INVALID_YAML'],
    ['application/yaml', 'a: 1\n[b]: 2', 'INVALID_YAML'],
    ['application/xml', '<a>\n<b></a>', 'INVALID_XML'],
    ['application/xml', '<a/>\n<b/>', 'INVALID_XML'],
    ['application/xml', '<!DOCTYPE a [<!ENTITY e "text">]>\n<a>&e;</a>', 'INVALID_XML'],
    ['application/x-ndjson', '1\n{', 'INVALID_JSON'],
  ])('%s %j says where', async (type, body, code, line = 2) => {
    expect(await read(type, body)).toMatchObject({
      status: 400,
      code,
      detail: expect.stringContaining(`line ${line}`),
    });
  });

  test.each([
    ['application/json', (depth) => '['.repeat(depth) + ']'.repeat(depth)],
    ['application/yaml', (depth) => '['.repeat(depth) + ']'.repeat(depth)],
    ['application/yaml', (depth) => `${'- '.repeat(depth)}x`],
    ['application/xml', (depth) => '<a>'.repeat(depth + 1) + '</a>'.repeat(depth + 1)],
  ])('%s nests 128 deep and no more', async (type, nest) => {
    expect(await read(type, nest(128))).not.toHaveProperty('code');
    for (const depth of [129, 50_000])
      expect(await read(type, nest(depth))).toMatchObject({ status: 400, code: 'NESTING_TOO_DEEP' });
  });

  test('YAML aliases are bounded in number, size and depth', async () => {
    const levels = (count, inner) =>
      Array.from({ length: count }, (_, n) => `k${n}: &k${n} [${n ? inner(`*k${n - 1}`) : 1}]`).join('\n');
    expect(
      (
        await read(
          'text/yaml',
          levels(12, (alias) => Array(9).fill(alias).join()),
        )
      ).code,
    ).toBe('TOO_MANY_ALIASES');
    expect((await read('text/yaml', `- &a ${'x'.repeat(100_000)}\n${'- *a\n'.repeat(50)}`)).code).toBe(
      'TOO_MANY_ALIASES',
    );
    expect((await read('text/yaml', levels(140, String))).code).toBe('NESTING_TOO_DEEP');
  });

  test('YAML with too many values to hold is refused before it is parsed', async () => {
    for (const body of [
      `[${'1,'.repeat(1_000_001)}]`,
      '-\n'.repeat(1_000_001),
      `|\n${' a\n'.repeat(500_001)}`,
    ]) {
      expect(await read('text/yaml', body)).toMatchObject({ status: 413, code: 'VALUE_TOO_LARGE' });
    }
    expect(await read('text/yaml', 'x'.repeat(2_000_000))).toHaveLength(2_000_000);
  });

  test.each([
    ['application/xml', `<r>${'<a/>'.repeat(500_000)}</r>`],
    ['application/x-ndjson', '1\n'.repeat(500_001)],
  ])('%s with too many values is refused as it is read', { timeout: 90_000 }, async (type, body) => {
    expect(await read(type, body)).toMatchObject({ status: 413, code: 'VALUE_TOO_LARGE' });
  });

  test('maxValues bounds what a schema is given, whole or by the row', async () => {
    const body = z.object({ tags: z.array(z.int()) });
    const root = resource()
      .post({ body }, echo)
      .put({ body, stream: 'values' }, (call) => call.body)
      .patch(echo);
    const client = clientFor(rest(root, { maxValues: 4 }));
    for (const line of ['POST /', 'PUT /']) {
      expect((await client(line, { json: { tags: [1, 2] } })).status).toBe(200);
      expectProblem(await client(line, { json: { tags: [1, 2, 3] } }), 413, 'VALUE_TOO_LARGE');
    }
    expect((await client('PATCH /', { json: { tags: [1, 2, 3] } })).status).toBe(200);
  });

  test('JSON that is labelled as a form is told so', async () => {
    for (const body of ['{"name":"a"}', '{}', '[\n {"a":1}]']) {
      expect(await read(FORM, body)).toMatchObject({
        status: 415,
        detail: expect.stringContaining('application/json'),
      });
    }
    expect(await read(FORM, '[a]={"b":1}')).toEqual({ '[a]': '{"b":1}' });
  });

  test('415 names what is taken', async () => {
    const offered = ['application/json', 'application/yaml', 'application/xml', FORM, 'multipart/form-data'];
    for (const type of ['image/png', 'text/plain', 'nonsense', undefined]) {
      const answer = await ask('POST /order', { type, body: Buffer.from('{}') });
      expectProblem(answer, 415, 'UNSUPPORTED_MEDIA_TYPE', { offered });
      expect(answer.headers.get('accept')).toBe(offered.join(', '));
    }
  });

  test('413 follows the limit of the operation, after decompression too', async () => {
    expect(await read('application/json', '"12345678"', '/small/1')).toBe('12345678');
    expectProblem(await ask('POST /small/1', { json: '123456789' }), 413, 'BODY_TOO_LARGE');
    const packed = {
      type: 'text/yaml',
      body: gzipSync(Buffer.alloc(11 << 20, ' ')),
      headers: { 'content-encoding': 'gzip' },
    };
    expectProblem(await ask('POST /any', packed), 413, 'BODY_TOO_LARGE');
  });
});

test('consumes narrows the types, and adds those that no format has', async () => {
  expect((await ask('PATCH /csv', { type: 'Text/CSV', body: 'a,b' })).value.body).toBe('a,b');
  expect((await ask('PATCH /csv', { type: 'application/merge-patch+json', body: '1' })).value.body).toBe(1);
  const refused = await ask('PATCH /csv', { type: 'text/yaml', body: '1' });
  expect([refused.status, refused.headers.get('accept-patch')]).toEqual([415, 'text/csv, application/json']);
});

test('a tree can narrow its formats, and an operation can widen them again', async () => {
  const tree = {
    plain: resource().post(echo),
    form: resource().post({ consumes: [FORM], produces: ['application/yaml'] }, echo),
    rows: resource().post({ stream: 'values' }, ({ body }) => body),
  };
  const client = clientFor(rest(tree, { consumes: ['application/json'], produces: ['application/json'] }));
  const offered = ['application/json'];
  expect((await client('POST /plain', { type: 'a/b+json', body: '1' })).value).toEqual({ body: 1 });
  for (const type of [FORM, 'text/plain', undefined]) {
    expectProblem(
      await client('POST /plain', { type, body: Buffer.from('a=1') }),
      415,
      'UNSUPPORTED_MEDIA_TYPE',
      { offered },
    );
  }
  expectProblem(await client('POST /plain', { json: 1, accept: 'text/yaml' }), 406, 'NOT_ACCEPTABLE', {
    offered,
  });
  expect((await client('POST /form', { type: FORM, body: 'a=b' })).text).toBe('body:\n  a: b\n');
  expect((await client('POST /rows', { type: 'application/x-ndjson', body: '1\n2' })).text).toBe('1\n2\n');
  expect(() => rest(tree, { produces: ['text/csv'] })).toThrow('"produces" has text/csv');
});

test.each([
  [
    '[!!str 5, !!int "5", ! 5, 0x1f, 1e3, ~, "", TRUE, 1_000]',
    ['5', 5, '5', 31, 1000, null, '', true, '1_000'],
  ],
  ['# nothing', null],
  [
    'a: [\n  1,\n]\nb: |\n  {\n  }\nc:\n  d: {\r\n    e: 2\r\n  }\nf: >\n',
    { a: [1], b: '{\n}\n', c: { d: { e: 2 } }, f: '' },
  ],
  ['a: [\n]\nb: |\n  ]\nc: |\nd: 1', { a: [], b: ']\n', c: '', d: 1 }],
  ['base: &b {x: 1, y: 2}\nnext: {y: 3, <<: *b}', { base: { x: 1, y: 2 }, next: { x: 1, y: 3 } }],
  ['007: no\nday: 2020-01-02\n...\n---\n', { '007': 'no', day: '2020-01-02' }],
  ['a: !!js/function f\nb: !!binary aGk=\nc:', { a: 'f', b: 'aGk=', c: null }],
  ['a: |\r\n  one\r\n  two\r\n', { a: 'one\ntwo\n' }],
])('YAML %j is plain data', async (body, value) => {
  expect(await read('application/yaml', body)).toEqual(value);
});

describe('XML', () => {
  test.each([
    ['<a><b>&lt;&#233;<![CDATA[<&>]]></b><!-- c --></a>', { b: '<é<&>' }],
    ['\n<?xml version="1.0" encoding="utf-16"?><a><b>é</b><b/></a>', { b: ['é', ''] }],
    [Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>', 'latin1'), 'é'],
    ['<s:a xmlns:s="urn:s"><s:price unit="EUR">5</s:price></s:a>', { price: { unit: 'EUR', '#text': '5' } }],
  ])('%s', async (body, value) => {
    expect(await read('application/xml', body)).toEqual(value);
  });

  test.each([
    [z.array(z.int()), '<a><n>1</n><n>2</n></a>', [1, 2]],
    [z.object({ ns: z.array(z.int()) }), '<a><ns><n>1</n></ns></a>', { ns: [1] }],
    [z.object({ ns: z.array(z.int()) }), '<a><ns>\n</ns></a>', { ns: [] }],
    [z.object({ ls: z.array(z.object({ n: z.int() })) }), '<a><ls><l n="1"/></ls></a>', { ls: [{ n: 1 }] }],
    [z.object({ ls: z.array(z.object({ n: z.int() })) }), '<a><ls><n>1</n></ls></a>', { ls: [{ n: 1 }] }],
    [z.object({ ls: z.array(z.object({ n: z.int() })) }), '<a><ls/></a>', { ls: [] }],
    [z.object({ n: z.int().optional() }), '<a/>', {}],
  ])('case %#: the schema tells what is a list in $1', async (schema, body, value) => {
    const client = clientFor(rest(resource().post({ body: schema }, echo)));
    expect((await client('POST /', { type: 'text/xml', body })).value).toEqual({ body: value });
  });
});
