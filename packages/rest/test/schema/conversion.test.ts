import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { clientFor, expectProblem } from '../support/client.ts';

const FORM = 'application/x-www-form-urlencoded';
const refusedAt = (pointer) => ({ refusedAt: pointer });

/** What the handler is given for this body, or where the first fault lies. */
async function read(schema, contentType, body, { headers = {}, ...options } = {}) {
  let received;
  const ask = clientFor(
    rest(resource().post({ body: schema, ...options }, (call) => void (received = call.body))),
  );
  const { status, value } = await ask('POST /', { type: contentType, body, headers });
  return status === 204 ? received : status === 422 ? refusedAt(value.errors[0].pointer) : status;
}

async function readMember(schema, contentType, body) {
  const value = await read(z.object({ a: schema }), contentType, body);
  return value.refusedAt === undefined ? value.a : value;
}

const Lines = z.array(z.object({ sku: z.string().optional(), n: z.number().optional() }));
const Keyed = z.array(z.object({ sku: z.string(), n: z.number().optional() }));
const Strings = z.array(z.string());
const AB = [{ sku: 'a' }, { sku: 'b' }];
const DAY = new Date('2024-02-29');

test.each([
  [z.preprocess((raw) => raw === 'true', z.boolean()), 'a=true', true],
  [z.preprocess((raw) => raw === '', z.boolean()).optional(), 'a=', true],
  [z.preprocess((raw) => raw.split(','), Strings), 'a=x', ['x']],
  [z.preprocess((raw) => JSON.parse(raw), z.object({ n: z.int() })), 'a={"n":1}', { n: 1 }],
  [z.array(z.preprocess((raw) => raw === '1', z.boolean())), 'a=1&a=2', [true, false]],
  [z.preprocess((raw) => raw || undefined, z.number().optional()), 'a=5', 5],
  [z.preprocess((raw) => [raw].flat(), z.array(z.int())), 'a=5', [5]],
  [
    z.preprocess((raw) => ({ ...raw, ok: raw.ok === 'true' }), z.object({ ok: z.boolean(), n: z.int() })),
    'a[ok]=true&a[n]=1',
    { ok: true, n: 1 },
  ],
  [z.coerce.boolean(), 'a=false', false],

  [Lines, 'a[0].sku=a&a[1].sku=b', AB],
  [Lines, 'a.0.sku=a&a.1.sku=b', AB],
  [Lines, 'a[][sku]=a&a[][sku]=b', AB],
  [Lines, 'a={"sku":"a"}&a={"sku":"b"}', AB],
  [
    Keyed,
    'a[][sku]=a&a[][n]=1&a[][sku]=b&a[][n]=2',
    [
      { sku: 'a', n: 1 },
      { sku: 'b', n: 2 },
    ],
  ],
  [Keyed, 'a[][sku]=a&a[][sku]=b&a[][n]=2', refusedAt('/a')],
  [Lines, 'a[][sku]=a&a[][n]=2', refusedAt('/a')],
  [Lines, 'a[0][sku]=a&a[x][sku]=b', refusedAt('/a')],
  [Lines, 'a[line][0][sku]=a', refusedAt('/a')],
  [Lines, 'a[0][sku=a', refusedAt('/a/0')],
  [Lines, 'a[0]=x&a[0][sku]=a', refusedAt('/a/0')],
  [Lines, 'a=[{"sku":', refusedAt('/a')],
  [z.record(z.string(), Strings), 'a[colour][]=red&a[colour][]=blue', { colour: ['red', 'blue'] }],
  [z.record(z.string(), z.int()), 'a[example.com]=1&a.b.c=2', { 'example.com': 1, 'b.c': 2 }],
  [z.record(z.string(), z.string()), 'a[x][y]=1', refusedAt('/a/x')],
  [z.record(z.string(), z.unknown()), 'a[x][y][]=1', { x: { y: ['1'] } }],
  [z.object({ 'x.y': z.array(z.int()) }), 'a.x.y[0]=1', { 'x.y': [1] }],
  [z.array(z.int()), 'a=1,2', [1, 2]],
  [z.array(z.enum(['x', 'y'])), 'a=x,y', ['x', 'y']],
  [z.array(Strings), 'a=x&a=[1]', refusedAt('/a')],
  [Lines, 'a[sku]=a&a[n]=2', refusedAt('/a')],
  [Strings, 'a=x,y', ['x,y']],
  [Strings, 'a=["x"]', ['["x"]']],
  [z.array(z.array(z.int())), 'a=1&a=2', refusedAt('/a')],

  [z.coerce.date().optional(), 'a=', undefined],
  [z.coerce.bigint().optional(), 'a=', undefined],
  [z.email().optional(), 'a=', undefined],
  [z.stringbool().default(true), 'a=', true],
  [z.number().optional(), 'a=+', undefined],
  [z.object({ n: z.int() }).optional(), 'a=', undefined],
  [z.email().nullable(), 'a=', null],
  [z.string().optional(), 'a=', ''],
  [z.string().min(1), 'a=', refusedAt('/a')],

  [z.union([z.number(), z.undefined()]), 'a=5', 5],
  [z.union([z.email(), z.boolean()]), 'a=true', true],
  [z.union([z.array(z.int()), z.array(z.boolean())]), 'a=true', [true]],
  [z.union([z.object({ id: z.uuid() }), z.object({ id: z.int() })]), 'a[id]=5', { id: 5 }],
  [z.union([z.object({ id: z.int() }), Lines]), 'a[0][sku]=a&a[1][sku]=b', AB],
  [z.number(), 'a=9007199254740993.0', refusedAt('/a')],
  [z.date(), 'a=2023-02-29', refusedAt('/a')],
  [z.date(), 'a=2024-02-29T10:00', refusedAt('/a')],
  [z.set(z.int()), 'a=1&a=2', new Set([1, 2])],
  [z.map(z.string(), z.date()), 'a[x]=2024-02-29', new Map([['x', DAY]])],
])('form %#: $1', async (schema, body, expected) => {
  expect(await readMember(schema, FORM, body)).toEqual(expected);
});

const XSI = 'http://www.w3.org/2001/XMLSchema-instance';
test.each([
  [Lines, '<a total="2"><line><sku>a</sku></line><line><sku>b</sku></line></a>', AB],
  [Lines, '<a n="2"><line sku="a"/><line sku="b"/></a>', AB],
  [Lines, '<a type="array"><line><sku>a</sku></line></a>', [{ sku: 'a' }]],
  [Lines, '<a total="0">\n</a>', []],
  [Lines, '<a sku="a"/>', [{ sku: 'a' }]],
  [Lines, '<a><n>2</n><line sku="a"/><line sku="b"/></a>', refusedAt('/a')],
  [Lines, '<a><total>1</total><line sku="a"/></a>', refusedAt('/a/0')],
  [z.array(z.looseObject({ sku: z.string() })), '<a><l sku="a"/><l sku="b"/></a>', AB],
  [z.array(z.record(z.string(), z.int())), '<a><r><x>1</x></r></a>', [{ x: 1 }]],
  [Strings, '<a>\n  </a>', []],
  [Strings, '<a/>', []],
  [Strings, '<a count="2"><t lang="en">x</t><t>y</t></a>', ['x', 'y']],
  [Strings, '<a lang="en">x</a>', ['x']],
  [Strings, '<a value="x"/>', refusedAt('/a/0')],
  [z.string().nullable(), `<a xmlns:i="${XSI}" i:nil="true"/>`, null],
  [z.object({ b: z.null() }), `<a xmlns:p2="${XSI}"><b p2:nil="1"/></a>`, { b: null }],
  [z.object({ nil: z.boolean() }), '<a xmlns:xsi="urn:other" xsi:nil="true"/>', { nil: true }],
  [z.number(), '<a currency="EUR">5</a>', 5],
  [
    z.object({ currency: z.string(), '#text': z.int() }),
    '<a currency="EUR">5</a>',
    { currency: 'EUR', '#text': 5 },
  ],
  [z.string(), '<a>some <b>bold</b> text</a>', refusedAt('/a')],
])('XML %#: $1', async (schema, body, expected) => {
  expect(await readMember(schema, 'application/xml', `<r>${body}</r>`)).toEqual(expected);
});

test.each([
  z.bigint().catch(0n),
  z
    .number()
    .meta({ examples: [1n] })
    .optional(),
  z.tuple([z.string().meta({ id: 'Twice' }), z.number().meta({ id: 'Twice' })]).optional(),
])('member %# that Zod cannot describe spoils no other', async (odd) => {
  expect(await read(z.object({ odd, page: z.number() }), FORM, 'page=2')).toMatchObject({ page: 2 });
});

describe.each([
  [
    'Zod',
    z.object({ id: z.union([z.int(), z.uuid()]), at: z.date(), big: z.bigint(), mail: z.email().optional() }),
    z.object({ file: z.file(), meta: z.object({ n: z.number() }) }),
    z.file(),
  ],
  [
    'Valibot',
    ...[
      v.object({
        id: v.union([v.pipe(v.string(), v.uuid()), v.number()]),
        at: v.date(),
        big: v.bigint(),
        mail: v.optional(v.pipe(v.string(), v.email())),
      }),
      v.object({ file: v.file(), meta: v.object({ n: v.number() }) }),
      v.file(),
    ].map((schema) => toStandardJsonSchema(schema)),
  ],
  [
    'ArkType',
    type({ id: 'number.integer | string.uuid', at: 'Date', big: 'bigint', 'mail?': 'string.email' }),
    type({ file: 'File', meta: { n: 'number' } }),
    type('File'),
  ],
])('with %s', (_, Mixed, Upload, Whole) => {
  test('unions, blanks, dates and bigints', async () => {
    const expected = { id: 5, at: DAY, big: 2n ** 64n };
    expect(await read(Mixed, FORM, `id=5&at=2024-02-29&big=${2n ** 64n}&mail=`)).toEqual(expected);
    const json = { id: 5, at: DAY, big: String(2n ** 64n) };
    expect(await read(Mixed, 'application/json', JSON.stringify(json))).toEqual(expected);
    expect(await read(Mixed, 'application/json', JSON.stringify({ ...json, id: '5' }))).toEqual(
      refusedAt('/id'),
    );
  });

  test.each(['{"n":1}', new Blob(['{"n":1}'], { type: 'application/json' })])(
    'JSON beside a file',
    async (meta) => {
      const form = new FormData();
      form.set('file', new File(['{}'], 'a.json', { type: 'application/json' }));
      form.set('meta', meta);
      expect(await read(Upload, undefined, form)).toEqual({ file: expect.any(File), meta: { n: 1 } });
    },
  );

  test('a body that is one file', async () => {
    const headers = { 'content-disposition': `attachment; filename*=UTF-8''..%2F%C3%A5.png` };
    const file = await read(Whole, 'image/png', 'PNG', { consumes: ['image/png'], headers });
    expect([file.name, file.type, await file.text()]).toEqual(['å.png', 'image/png', 'PNG']);
    expect(await read(Whole, 'image/gif', 'GIF', { consumes: ['image/png'] })).toBe(415);
    expect(await (await read(Whole, 'application/json', '{')).text()).toBe('{');
  });
});

test('a query parameter may be named action', async () => {
  const query = z.object({ action: z.array(z.string()).optional() });
  const root = resource()
    .get({ query }, ({ args }) => args)
    .post({ body: z.object({ action: z.string() }) }, ({ args }) => args)
    .action('GET', 'count', { query }, (call) => ({ counted: call.query }));
  const ask = clientFor(rest(root));
  expect((await ask('GET /?action=a&action=b')).value).toEqual({ action: ['a', 'b'] });
  expect((await ask('GET /count?action=a')).value).toEqual({ counted: { action: ['a'] } });
  expect((await ask('GET /?action=count')).value).toEqual({ counted: {} });
  expect((await ask('POST /', { json: { action: 'a' } })).value).toEqual({ action: 'a' });
  expectProblem(await ask('POST /?action=a'), 404, 'NO_SUCH_ACTION');
});

test('the values within one field count towards maxValues', async () => {
  const ask = clientFor(
    rest(
      resource().post({ body: z.object({ a: z.array(z.int()) }) }, () => {}),
      { maxValues: 4 },
    ),
  );
  expectProblem(await ask('POST /', { type: FORM, body: 'a=1,2,3' }), 413, 'VALUE_TOO_LARGE');
});

test.each([
  ['v[17]=2&v[40]=1', z.object({ v: z.any() }), { v: { 17: '2', 40: '1' } }],
  ['v[a][1]=2', z.object({ v: z.record(z.string(), z.any()) }), { v: { a: { 1: '2' } } }],
  ['v[1]=b&v[0]=a', z.object({ v: z.any() }), { v: ['a', 'b'] }],
  ['sort=a&sort.order=up', z.object({ sort: z.array(z.string()) }), { sort: ['a'] }],
  ['sort.0=a&sort.1=b', z.object({ sort: z.array(z.string()) }), { sort: ['a', 'b'] }],
  ['page[size]=1&a[]=2', z.record(z.string(), z.array(z.string())), { 'page[size]': ['1'], a: ['2'] }],
])('a name is split only where the schema can take what follows: %s', async (form, schema, value) => {
  expect(await read(schema, FORM, form)).toEqual(value);
});
