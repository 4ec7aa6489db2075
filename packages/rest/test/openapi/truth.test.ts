import { Validator } from '@seriousme/openapi-schema-validator';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { generateTypes } from 'openapi-types-generator';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { compile } from '../support/compiler.ts';
import { shipyard } from '../support/shipyard.ts';

const none = () => {};
const document = shipyard.openapi();
const { paths, components } = document;
const typesOf = ({ content }) => Object.keys(content);
const describePost = (options) => rest(resource().post(options, none)).openapi().paths['/'].post;

test('a validator accepts the document, and no path holds a query', async () => {
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  expect(Object.keys(paths).filter((path) => /[?#]/.test(path))).toEqual([]);
});

test(
  'openapi-typescript makes types of it that compile, and say what is sent',
  { timeout: 90_000 },
  async () => {
    const use = `
    import type { components, paths } from './api.js';
    const ship: components['schemas']['Ship'] = { name: 'A', home: { code: 'OSL' }, built: '1970-01-01T00:00:00Z', grams: '1' };
    [ship] satisfies paths['/ships']['get']['responses'][200]['content']['application/json'];
    undefined satisfies paths['/ships']['post']['requestBody'];
    declare const taken: paths['/ships/{id}/moor']['put']['responses'][409]['content']['application/problem+json'];
    [taken.until, taken.errors['berth']!, taken.code] satisfies string[];
    // @ts-expect-error
    ship.built satisfies number;`;
    expect(compile({ 'api.ts': await generateTypes(document), 'use.ts': use }, { noEmit: true }).errors).toBe(
      '',
    );
  },
);

test('a schema is one component, alone, in a list, coming and going', () => {
  expect(Object.keys(components.schemas).sort()).toEqual(['Port', 'Problem', 'Recursive', 'Ship', 'Taken']);
});

test('schemas that share a name but differ, however deep, stay apart', () => {
  const outer = (inner) => z.object({ inner: inner.meta({ id: 'Inner' }) }).meta({ id: 'Outer' });
  const api = rest(
    resource()
      .get({ returns: outer(z.string()) }, none)
      .post({ body: outer(z.int()) }, none)
      .put({ body: z.strictObject({ inner: z.int().meta({ id: 'Inner' }) }).meta({ id: 'Outer' }) }, none),
  );
  expect(api.openapi().components.schemas).toMatchObject({
    Outer: { properties: { inner: { $ref: '#/components/schemas/Inner' } } },
    Outer2: { properties: { inner: { $ref: '#/components/schemas/Inner2' } } },
    Outer3: { additionalProperties: false },
    Inner2: { type: 'integer' },
  });
});

test('dates and bigints are the strings that are sent', () => {
  const sent = [
    { type: 'string', format: 'date-time' },
    { type: 'string', pattern: '^-?\\d+$' },
  ];
  expect([components.schemas.Ship.properties.built, components.schemas.Ship.properties.grams]).toEqual(sent);
  for (const { responses } of Object.values(paths['/libraries'])) {
    expect(Object.values(responses[200].content['application/json'].schema.properties)).toEqual(sent);
  }
});

test.each([
  ['optional', z.object({}).optional(), false],
  ['with a default', z.string().default(''), false],
  ['optional, in Valibot', toStandardJsonSchema(v.optional(v.string())), false],
  ['nullable', z.string().nullable(), true],
  ['with only optional members', z.object({ n: z.int().optional() }), true],
  ['whose check throws', z.preprocess((raw) => raw.trim(), z.string()), true],
])('a body that is %s', (_name, body, required) => {
  expect(describePost({ body }).requestBody.required).toBe(required);
});

test.each([
  ['a member', z.object({ scan: z.file() })],
  ['a list', z.object({ scans: z.array(z.file()).min(1) })],
  ['a named inner object', z.object({ page: z.object({ scan: z.file() }).meta({ id: 'Page' }) })],
  ['each of a union', z.union([z.object({ a: z.file() }), z.object({ b: z.file() })])],
])('a body that needs a file, in %s, is offered only as multipart', (_name, body) => {
  expect(typesOf(describePost({ body }).requestBody)).toEqual(['multipart/form-data']);
});

test('an optional file is offered only where it can go, and a whole file as its own type', () => {
  const { patch, put } = paths['/scans'];
  const members = (type) => Object.keys(patch.requestBody.content[type].schema.properties);
  expect([members('multipart/form-data'), members('application/json')]).toEqual([['scan', 'meta'], ['meta']]);
  expect([typesOf(put.requestBody), typesOf(put.responses[200])]).toEqual([['image/png'], ['image/png']]);
});

test('an action whose path a child has taken is a parameter of its resource', () => {
  const { get, post } = paths['/ships/{id}'];
  const action = { name: 'action', in: 'query', schema: { type: 'string', enum: ['log'] } };
  expect(post.parameters).toContainEqual({ ...action, required: true });
  expect(get.parameters).toContainEqual({ ...action, required: false });
  expect(get.responses[200].content['application/json'].schema.anyOf).toMatchObject([
    { $ref: '#/components/schemas/Ship' },
    { type: 'integer' },
  ]);
});

test('an operation has its own security, that of a guard, or none, and a 401 to match', () => {
  const { get, put, post } = paths['/office'];
  expect(
    [get, put, post, paths['/ships'].get].map(({ security, responses }) => [security, 401 in responses]),
  ).toEqual([
    [[{ token: [] }, { key: [] }], true],
    [[{ key: ['write'] }], true],
    [[], false],
    [undefined, false],
  ]);
  expect(rest(resource().guard(none)).openapi().paths['/'].get.responses).toHaveProperty('401');
});

test("an error of the handler's own leaves room for the tree's with the same status", () => {
  const errors = { 409: z.object({ n: z.int() }), 422: { schema: z.string(), type: 'text/plain' } };
  const { responses } = describePost({ body: z.int(), errors });
  expect(responses[409].content['application/problem+json'].schema.required).toContain('n');
  expect(typesOf(responses[422])).toEqual(['text/plain', 'application/problem+json']);
});

test.each([
  [{ security: [{ tokn: [] }] }, /"tokn", which is not in/],
  [{ security: ['token'] }, /security/],
  [{ errors: { 409: { shema: z.int() } } }, /error 409.*shema/],
  [{ errors: { 409: { schema: {} } } }, /Standard Schema/],
  [{ errors: { 200: 'Fine' } }, /errors/],
])('a bad option throws at set-up: %#', (options, message) => {
  expect(() =>
    rest({ deep: resource().each('id', none, resource().action('PUT', 'x', options, none)) }),
  ).toThrow(message);
});
