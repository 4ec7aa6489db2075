import { HttpError, html } from '@quayside/http-core';
import { toFetch } from '@quayside/http-core/fetch';
import { router } from '@quayside/session';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { ApiError, client } from '../../src/client.ts';
import { resource, rest, result } from '../../src/index.ts';
import { listen } from '../support/client.ts';
import { BUILT, api } from '../support/harbour.ts';

const built = BUILT.toISOString();
const connect = (tree, options) => client('/', { fetch: toFetch(rest(tree, options)) });
const { ships, files } = client('/api/', { fetch: toFetch(router().mount('/api', api)) });

test('children, dynamic children, actions, queries and bodies reach a real server', async () => {
  const { ships } = client(new URL('/api', await listen(router().mount('/api', api))));
  expect(await ships.get({ query: { tags: ['a&b', 'c d', 'e'], max: 2 } })).toMatchObject([
    { id: 'a&b' },
    { id: 'c d' },
  ]);
  expect(await ships.post({ body: { name: 'Aurora' } })).toEqual({
    id: '8',
    name: 'Aurora',
    tags: [],
    built,
  });
  expect(await ships(7).get()).toMatchObject({ id: '7', built });
  expect(await ships('7').moor.put({ body: { berth: 3 } })).toEqual({ berth: 3 });
  expect(await ships('7').delete()).toBeUndefined();
});

test.each(['a/b', 'a?b#c', '100%', '%2e%2e', 'a\\b', 'ü 😀', '...', 'get'])(
  'the segment %j arrives whole',
  async (id) => {
    expect(await ships(id).get()).toMatchObject({ id });
    expect(await files('x', id).get()).toEqual(['x', id]);
  },
);

test.each(['', '.', '..', undefined, null, {}])(
  '%j is refused as a segment, since it would name another resource',
  (id) => {
    expect(() => ships(id)).toThrow(/cannot be a segment/);
  },
);

test('a name that a method, a promise, a function or a child has taken can be reached', async () => {
  expect(await ships('7')('delete').get()).toBe('a child');
  expect(await ships('7')('then').post()).toBe('an action');
  expect(await ships('7').put({ action: 'log', body: { knots: 5 } })).toBe(5);
  const names = ['name', 'length', 'call', 'constructor', 'response'];
  const root = await Promise.resolve(
    connect(Object.fromEntries(names.map((name) => [name, resource().get(() => name)]))),
  );
  for (const name of names) expect(await root[name].get()).toBe(name);
});

test('a query arrives as it was meant', async () => {
  const Query = z.object({
    one: z.array(z.string()),
    none: z.array(z.string()).default([]),
    open: z.boolean(),
    limit: z.number().nullable(),
    missing: z.string().optional(),
    by: z.object({ city: z.string(), zips: z.array(z.int()) }),
    lines: z.array(z.object({ sku: z.string() })),
    since: z.date(),
    big: z.bigint(),
    set: z.set(z.int()),
  });
  const query = {
    one: ['a,b'],
    none: [],
    open: false,
    limit: null,
    missing: undefined,
    by: { city: 'Ås', zips: [1, 2] },
    lines: [{ sku: '1' }, { sku: '2' }],
    since: BUILT,
    big: 2n ** 70n,
    set: new Set([1]),
  };
  const seen = vi.fn();
  const root = connect(resource().put({ query: Query, body: Query }, (call) => seen(call.query, call.body)));
  await root.put({ query, body: query });
  expect(seen).toHaveBeenCalledWith(query, query);
});

test('files go beside other members, in lists and alone', async () => {
  const Upload = z.object({
    scans: z.array(z.file()),
    count: z.int(),
    meta: z.object({ tags: z.array(z.string()), note: z.string().nullable() }),
  });
  const show = async (file) => [file.name, file.type, await file.text()];
  const root = connect(
    resource()
      .post({ body: Upload }, async ({ body }) => ({
        ...body,
        scans: await Promise.all(body.scans.map(show)),
      }))
      .put({ body: z.file() }, ({ body }) => show(body)),
  );
  const file = new File(['dots'], "Zoë's (1).png", { type: 'image/png' });
  const shown = [file.name, 'image/png', 'dots'];
  const others = { count: 1, meta: { tags: [], note: null } };
  expect(await root.post({ body: { scans: [file], ...others } })).toEqual({ scans: [shown], ...others });
  expect(await root.put({ body: file })).toEqual(shown);
});

test.each([
  ['application/x-www-form-urlencoded', z.object({ n: z.int() }), { n: 1 }],
  ['multipart/form-data', z.object({ n: z.int() }), { n: 1 }],
  ['application/merge-patch+json', z.object({ n: z.int() }), { n: 1 }],
  ['application/x-ndjson', z.array(z.int()), [1, 2]],
  ['text/plain', z.string(), 'a "word"'],
])('an operation that takes only %s is sent that, and runs once', async (type, schema, body) => {
  const handler = vi.fn((call) => call.body);
  const root = connect(resource().post({ consumes: [type], body: schema }, handler));
  expect(await root.post({ body })).toEqual(body);
  expect(await root.post({ body, headers: { 'Content-Type': type } })).toEqual(body);
  expect(handler).toHaveBeenCalledTimes(2);
});

test('a result is JSON, text or a Blob, whatever the tree prefers', async () => {
  const download = { headers: { 'Content-Disposition': 'attachment' } };
  const root = connect(
    {
      list: resource().get(() => result([1], download)),
      word: resource().get(() => '1'),
      nothing: resource()
        .get(() => null)
        .post({ status: 202 }, () => {}),
      csv: resource().get({ produces: ['text/csv'] }, () => 'a,b'),
      file: resource().get(() => new File(['{}'], 'a.json', { type: 'application/json' })),
    },
    { produces: ['application/yaml', 'application/json', 'application/x-ndjson'] },
  );
  expect(await root.list.get()).toEqual([1]);
  expect(await root.word.get()).toBe('1');
  expect(await root.nothing.get()).toBeNull();
  expect(await root.nothing.post()).toBeUndefined();
  expect(await root.csv.get()).toBe('a,b');
  expect(await (await root.file.get()).text()).toBe('{}');
  expect([...new Uint8Array(await (await ships('7').photo.get()).arrayBuffer())]).toEqual([0, 255]);
});

test('response() gives the fields, and so a conditional write', async () => {
  const root = connect(
    resource()
      .version(() => 7)
      .get(() => 1)
      .put(() => 2),
  );
  const etag = (await root.get.response()).headers.get('etag');
  expect(await root.put({ headers: { 'If-Match': etag } })).toBe(2);
  await expect(root.put.response({ headers: { 'If-Match': '"6"' } })).rejects.toMatchObject({ status: 412 });
});

test('a status from 400 up throws, with the problem', async () => {
  const error = await ships('7')
    .moor.put({ body: { berth: 13 } })
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ApiError);
  expect(error).toMatchObject({ message: '409 The berth is taken', status: 409, problem: { free: [3] } });
  await expect(ships.post({ body: { name: '' } })).rejects.toMatchObject({
    status: 422,
    problem: { errors: [{ pointer: '/name' }] },
  });

  const proxy = client('/', {
    fetch: toFetch(() => html('<h1>Down</h1>', { status: 503, headers: { 'Retry-After': '5' } })),
  });
  const down = await proxy.get().catch((thrown) => thrown);
  expect([down.status, down.problem.detail, down.headers.get('retry-after')]).toEqual([
    503,
    '<h1>Down</h1>',
    '5',
  ]);
});

test.each([
  [undefined, 1],
  [['image/png'], 1],
  [['multipart/form-data'], 2],
])('a 415 that offers %j ends after %i requests', async (offered, count) => {
  const handler = vi.fn(() => {
    throw new HttpError(415, 'No', { extensions: { offered } });
  });
  await expect(connect(resource().post(handler)).post({ body: {} })).rejects.toMatchObject({ status: 415 });
  expect(handler).toHaveBeenCalledTimes(count);
});

test("the client's fields and query go with each call, under the call's own", async () => {
  const echo = resource().get(({ request, query }) => [
    request.headers.get('x-a'),
    request.headers.get('x-b'),
    query,
  ]);
  let count = 0;
  const root = client('/?key=k', {
    fetch: toFetch(rest({ echo })),
    headers: async () => ({ 'X-A': `${++count}`, 'X-B': 'client' }),
  });
  expect(await root.echo.get()).toEqual(['1', 'client', { key: 'k' }]);
  expect(await root.echo.get({ headers: { 'x-b': 'call' }, query: { n: 1 } })).toEqual([
    '2',
    'call',
    { key: 'k', n: '1' },
  ]);
});

test.each(['client', 'call'])('the signal of the %s aborts a call that waits', async (which) => {
  const controller = new AbortController();
  const signalOf = (owner) => (owner === which ? controller : new AbortController()).signal;
  const tree = rest(resource().get(() => new Promise(() => controller.abort(new Error('Enough')))));
  for (const [base, fetch] of [['/', toFetch(tree)], [await listen(tree)]]) {
    await expect(
      client(base, { fetch, signal: signalOf('client') }).get({ signal: signalOf('call') }),
    ).rejects.toThrow('Enough');
  }
});

test('a bad option is named', async () => {
  expect(() => client()).toThrow(/URL/);
  expect(() => client('/', { header: {} })).toThrow(/"header" is not one of fetch, headers, signal/);
  expect(() => client('/', { fetch: {} })).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
  await expect(ships.post({ name: 'Aurora' })).rejects.toThrow(/"name" is not one of query, body/);
});
