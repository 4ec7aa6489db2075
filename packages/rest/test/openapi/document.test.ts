import { Validator } from '@seriousme/openapi-schema-validator';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { Invoice, Line, NewInvoice } from '../support/billing.ts';

const none = () => {};
const Category = z.object({
  name: z.string(),
  get default() {
    return z.array(Category);
  },
});
const Money = z.object({ cents: z.int().default(0) }).meta({ id: 'Money' });
const Filter = z
  .object({ limit: z.int().describe('How many'), over: Money.optional() })
  .meta({ id: 'Filter' });

const folder = resource().get(none);
folder.each('name', none, folder);

const api = rest(
  {
    invoices: resource()
      .get({ query: Filter, returns: z.array(Invoice), summary: 'List' }, none)
      .post({ body: NewInvoice, returns: Invoice, status: 201, errors: { 409: 'A duplicate' } }, none)
      .action(
        'POST',
        'import',
        { stream: 'values', body: Line, returns: Line, produces: ['application/x-ndjson'] },
        none,
      )
      .each('id', z.int(), none, (invoice) =>
        invoice
          .guard(none)
          .version(none)
          .get({ returns: Invoice }, none)
          .action('PUT', 'retry', none)
          .child('lines', (lines) => lines.each('id', none, resource().delete({ status: 204 }, none))),
      ),
    prices: resource().put({ body: z.object({ net: Money }), returns: z.object({ net: Money }) }, none),
    categories: resource().put({ body: Category, returns: z.array(Category) }, none),
    odd: resource()
      .put({ body: z.object({ at: z.date(), n: z.number() }), query: z.record(z.string(), z.int()) }, none)
      .post({ body: v.object({ n: v.number() }), query: v.object({ n: v.string() }) }, none)
      .patch({ body: toStandardJsonSchema(v.object({ at: v.date(), n: v.number() })) }, none),
    'größe {x}': resource().catchAll().put({ stream: 'chunks' }, none),
    folder,
    feed: resource().get({ returns: z.boolean() }, async function* () {
      yield true;
    }),
  },
  { title: 'Billing', version: '2.1.0', securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
);
const document = api.openapi('/api');
const { paths, components } = document;
const schemaOf = ({ content }) => content['application/json'].schema;
const follow = ({ $ref }) => components.schemas[$ref.split('/').at(-1)];

test('an independent validator accepts the document, and would refuse a broken one', async () => {
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  expect(await new Validator().validate(rest({}).openapi())).toEqual({ valid: true });
  expect(await new Validator().validate({ ...structuredClone(document), components: {} })).toMatchObject({
    valid: false,
  });
  expect(document).toMatchObject({ openapi: '3.1.0', info: { title: 'Billing', version: '2.1.0' } });
});

test('every path is there, and declares just the parameters that it has', () => {
  expect(Object.keys(paths)).toEqual([
    '/',
    '/invoices',
    '/invoices/import',
    '/invoices/{id}',
    '/invoices/{id}/lines/{id2}',
    '/invoices/{id}/retry',
    '/prices',
    '/categories',
    '/odd',
    '/gr%C3%B6%C3%9Fe%20%7Bx%7D',
    '/gr%C3%B6%C3%9Fe%20%7Bx%7D/{path}',
    '/folder',
    '/folder/{name}',
    '/feed',
  ]);
  for (const [path, operations] of Object.entries(paths)) {
    for (const { parameters = [] } of Object.values(operations)) {
      expect(parameters.filter((each) => each.in === 'path').map(({ name }) => `{${name}}`)).toEqual(
        path.match(/\{\w+\}/g) ?? [],
      );
    }
  }
});

test('operations have their parameters, bodies, results and errors', () => {
  expect(paths['/invoices'].get.parameters).toMatchObject([
    { name: 'limit', in: 'query', required: true, description: 'How many', schema: { type: 'integer' } },
    { name: 'over', required: false, style: 'deepObject' },
  ]);
  const { requestBody, responses, security } = paths['/invoices'].post;
  expect(schemaOf(requestBody).required).toEqual(['customer', 'lines']);
  expect(Object.keys(responses)).toEqual(['201', '400', '406', '409', '413', '415', '422', 'default']);
  expect(Object.keys(responses[201].content)).toEqual([
    'application/json',
    'application/yaml',
    'application/xml',
  ]);
  expect(follow(responses[422].content['application/problem+json'].schema).properties).toHaveProperty(
    'errors',
  );
  expect(security).toBeUndefined();
  expect(Object.keys(paths['/invoices/{id}'].get.responses)).toEqual([
    '200',
    '304',
    '401',
    '404',
    '406',
    '422',
    'default',
  ]);
  expect(paths['/invoices/{id}/retry'].put).toMatchObject({
    operationId: 'putInvoicesByIdRetry',
    description: expect.stringContaining('?action=retry'),
    tags: ['invoices'],
    security: [{ token: [] }],
    parameters: [{ name: 'id', schema: { type: 'integer' } }, { name: 'If-Match' }],
    responses: { 412: {} },
  });
  expect(
    paths['/invoices/import'].post.responses[200].content['application/x-ndjson'].schema.required,
  ).toEqual(['sku', 'quantity']);
});

test('named and recursive schemas become components that mean what they meant', () => {
  const { requestBody, responses } = paths['/prices'].put;
  expect(follow(schemaOf(requestBody).properties.net).required).toBeUndefined();
  expect(follow(schemaOf(responses[200]).properties.net).required).toEqual(['cents']);
  const category = schemaOf(paths['/categories'].put.requestBody);
  expect(follow(category).properties.default.items).toEqual(category);
});

test('an async generator is known to stream', () => {
  expect(paths['/feed'].get.responses[200].content).toEqual({
    'application/x-ndjson': { schema: { type: 'boolean' } },
    'text/event-stream': { schema: { type: 'boolean' } },
    'application/json': { schema: { type: 'array', items: { type: 'boolean' } } },
  });
});

test('what has no JSON Schema is "any"', () => {
  const { put, post, patch } = paths['/odd'];
  for (const { requestBody } of [put, patch])
    expect(schemaOf(requestBody).properties).toEqual({
      at: { type: 'string', format: 'date-time' },
      n: { type: 'number' },
    });
  expect(schemaOf(post.requestBody)).toEqual({});
});
