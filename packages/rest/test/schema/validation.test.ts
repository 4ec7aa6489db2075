import { toStandardJsonSchema } from '@valibot/to-json-schema';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { clientFor, createLogger, expectProblem } from '../support/client.ts';

const FORM = 'application/x-www-form-urlencoded';
const echo = (options, pick) => clientFor(rest(resource().post(options, pick)));

describe.each([
  ['Zod', z, (schema) => schema],
  ['Valibot', v, toStandardJsonSchema],
])('with %s', (_, lib, described) => {
  const object = (members) => described(lib.object(members));
  const options = {
    params: object({ id: lib.number() }),
    query: object({ limit: lib.optional(lib.number()), code: lib.optional(lib.string()) }),
    body: object({ 'a/b~': lib.array(lib.object({ ok: lib.boolean() })) }),
    returns: object({ id: lib.number(), args: lib.unknown() }),
  };
  const logger = createLogger();
  const one = resource().post(options, ({ params, args }) => ({ id: params.id || 'none', args, secret: 1 }));
  const ask = clientFor(rest(resource().each('id', String, one)), { logger });

  test('params, query, body and result go through their schemas', async () => {
    expect((await ask('POST /7?limit=5&code=007', { json: { 'a/b~': [], extra: 1 } })).value).toEqual({
      id: 7,
      args: { 'a/b~': [], limit: 5, code: '007' },
    });
  });

  test('422 points to each bad field', async () => {
    const detail = expect.any(String);
    expectProblem(
      await ask('POST /x?limit=many', { json: { 'a/b~': [{ ok: true }, { ok: 'true' }] } }),
      422,
      'VALIDATION_FAILED',
      {
        errors: [
          { in: 'params', pointer: '/id', detail },
          { in: 'query', pointer: '/limit', detail },
          { in: 'body', pointer: '/a~1b~0/1/ok', detail },
        ],
      },
    );
    expectProblem(await ask('POST /7'), 422, 'VALIDATION_FAILED', { errors: [{ in: 'body', pointer: '' }] });
  });

  test('a bad result is a 500 whose cause only the log has', async () => {
    const answer = await ask('POST /0', { json: { 'a/b~': [] } });
    expectProblem(answer, 500, 'INTERNAL_SERVER_ERROR', { detail: 'Internal Server Error' });
    expect(logger.error.mock.lastCall[0].err).toMatchObject({
      code: 'INVALID_RESULT',
      message: expect.stringContaining('"/id"'),
    });
  });
});

test('schemas may be asynchronous', async () => {
  const even = z.number().refine(async (number) => number % 2 === 0);
  const ask = echo(
    { body: even, query: z.object({ n: even }), returns: even },
    ({ body, query }) => body + query.n,
  );
  expect((await ask('POST /?n=2', { json: 4 })).value).toBe(6);
  expect((await ask('POST /?n=1', { json: 3 })).value.errors).toHaveLength(2);
});

test('without JSON Schema, or for a part that it cannot express, strings pass as they came', async () => {
  const bare = echo({ query: v.object({ n: v.union([v.number(), v.string()]) }) }, ({ query }) => query);
  expect((await bare('POST /?n=5')).value).toEqual({ n: '5' });
  const partial = echo(
    { query: z.object({ n: z.number(), odd: z.custom(() => true), at: z.coerce.date() }) },
    ({ query }) => query,
  );
  expect((await partial('POST /?n=5&odd=5&at=2020-01-02')).value).toEqual({
    n: 5,
    odd: '5',
    at: '2020-01-02T00:00:00.000Z',
  });
});

test('the report of a great many bad values is bounded, and gives their number', async () => {
  const { value } = await echo({ body: z.array(z.string()) }, () => {})('POST /', {
    json: Array(5000).fill(0),
  });
  expect([value.errors.length, value.detail]).toEqual([1000, '5000 values are not valid']);
});

describe('converting by the schema', () => {
  const Tree = z.object({
    n: z.number(),
    get next() {
      return Tree.optional();
    },
  });
  const Pet = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('cat'), id: z.string() }),
    z.object({ kind: z.literal('dog'), id: z.number() }),
  ]);
  const converted = async (schema, query) => {
    const ask = echo({ query: z.object({ a: schema }) }, ({ query: { a } }) => ({ a }));
    const { status, value } = await ask(`POST /?${query}`);
    return status === 200 ? value.a : status;
  };

  test.each([
    [z.number(), 'a=-1.5e2', -150],
    [z.int(), 'a=%20007', 7],
    [z.string(), 'a=007', '007'],
    [z.string(), 'a=', ''],
    [z.boolean(), 'a=True', true],
    [z.boolean(), 'a=0', false],
    [z.boolean(), 'a=on', true],
    [z.number().optional(), 'a=', undefined],
    [z.number().default(3), 'a=', 3],
    [z.number().nullable(), 'a=', null],
    [z.string().nullable(), 'a=null', 'null'],
    [z.union([z.number(), z.string()]), 'a=5', '5'],
    [z.union([z.literal('all'), z.number()]), 'a=5', 5],
    [z.literal([1, 2]), 'a=2', 2],
    [z.string().transform((text) => text.length), 'a=123', 3],
    [z.array(z.number()), 'a=1', [1]],
    [z.array(z.number()), 'a=1&a=2&a=3', [1, 2, 3]],
    [z.array(z.string()), 'a[]=1&a[]=2', ['1', '2']],
    [z.array(z.string()), 'a=1&a[]=2', ['1', '2']],
    [z.array(z.number()), 'a[99999999999]=2&a[1]=1', [1, 2]],
    [z.tuple([z.string(), z.number()]), 'a=1&a=2', ['1', 2]],
    [z.array(z.object({ n: z.number() })), 'a[0][n]=1&a[1][n]=2', [{ n: 1 }, { n: 2 }]],
    [z.record(z.string(), z.number()), 'a[x]=1', { x: 1 }],
    [z.object({ x: z.int() }).and(z.object({ y: z.int() })), 'a[x]=1&a[y]=2', { x: 1, y: 2 }],
    [Tree, 'a[n]=1&a[next][n]=2', { n: 1, next: { n: 2 } }],
    [Pet, 'a[kind]=cat&a[id]=1', { kind: 'cat', id: '1' }],
    [Pet, 'a[kind]=dog&a[id]=1', { kind: 'dog', id: 1 }],
  ])('case %#: $1', async (schema, query, expected) => {
    expect(await converted(schema, query)).toEqual(expected);
  });

  test.each(['a=', 'a=0x10', 'a=1,5', 'a=Infinity', 'a=1e999', 'a=9007199254740993', 'a=1&a=2'])(
    '%s is no number',
    async (query) => {
      expect(await converted(z.number(), query)).toBe(422);
    },
  );

  test('a recursive schema bounds the nesting', async () => {
    expect(await converted(Tree, `a${'[next]'.repeat(200)}=1`)).toBe(400);
  });

  test('JSON has its own types, and is not converted', async () => {
    expect(
      (await echo({ body: z.object({ n: z.number() }) }, () => {})('POST /', { json: { n: '5' } })).status,
    ).toBe(422);
  });
});

describe('args keeps the promise of its type', () => {
  const Amount = z.object({ amount: z.number().max(10).optional() });
  const args = (options) => echo(options, (call) => call.args);

  test("the body's schema checks what the query puts in its place", async () => {
    const ask = args({ body: Amount.strict() });
    expect((await ask('POST /?amount=5&other=1', { json: { amount: 1 } })).value).toEqual({
      amount: 5,
      other: '1',
    });
    expect((await ask('POST /?amount=', { json: {} })).value).toEqual({});
    expectProblem(await ask('POST /?amount=99', { json: {} }), 422, 'VALIDATION_FAILED', {
      errors: [{ in: 'query', pointer: '/amount' }],
    });
  });

  test('also when the body may be missing, and is', async () => {
    const ask = args({ body: Amount.optional() });
    expect((await ask('POST /?amount=5')).value).toEqual({ amount: 5 });
    expect((await ask('POST /?amount=99')).status).toBe(422);
  });

  test("the query's schema checks what the body adds", async () => {
    const ask = args({ query: Amount });
    expect((await ask('POST /', { type: FORM, body: 'amount=5&other=1' })).value).toEqual({
      amount: 5,
      other: '1',
    });
    expect((await ask('POST /', { json: { amount: 99 } })).status).toBe(422);
    expect((await ask('POST /?amount=1', { json: { amount: 99 } })).value).toEqual({ amount: 1 });
  });

  test('a default of the query does not outrank the body', async () => {
    const ask = args({ query: z.object({ amount: z.number().default(3) }), body: Amount });
    expect((await ask('POST /', { json: { amount: 1 } })).value).toEqual({ amount: 1 });
    expect((await ask('POST /', { json: {} })).value).toEqual({ amount: 3 });
  });
});
