// Knows only the document. It makes requests from what that offers, and holds each reply against what it promises.
import { toFetch } from '@quayside/http-core/fetch';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import fc from 'fast-check';
import qs from 'qs';
import { expect, test } from 'vitest';
import YAML from 'yaml';
import { shipyard } from '../support/shipyard.ts';

const { paths, components } = shipyard.openapi();
const call = toFetch(shipyard);
const ajv = addFormats(new Ajv({ strict: false }));

function valuesOf(schema, depth = 0) {
  const inner = (part) => valuesOf(part, depth + 1);
  if (schema.$ref) return valuesOf(components.schemas[schema.$ref.split('/').at(-1)], depth);
  if (schema.anyOf) return fc.oneof(...schema.anyOf.map(inner));
  if (schema.enum) return fc.constantFrom(...schema.enum);
  if (schema.format === 'binary') return fc.constant(new File(['dots'], 'a.png', { type: 'image/png' }));
  if (schema.format === 'date-time')
    return fc
      .date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true })
      .map((date) => date.toJSON());
  if (schema.type === 'string') return fc.stringMatching(new RegExp(schema.pattern ?? '^[a-z0-9 &]{1,8}$'));
  if (schema.type === 'integer') return fc.integer();
  if (schema.type === 'array') return fc.array(inner(schema.items), { minLength: 1, maxLength: 2 });
  const { properties = {}, required = [] } = schema;
  const names = depth > 3 ? required : Object.keys(properties);
  return fc.record(Object.fromEntries(names.map((name) => [name, inner(properties[name])])), {
    requiredKeys: required,
    noNullPrototype: true,
  });
}

const WRITERS = {
  'application/json': (value) => JSON.stringify(value),
  'application/yaml': (value) => YAML.stringify(value, { defaultStringType: 'QUOTE_DOUBLE' }),
  'application/x-ndjson': (value) => `${JSON.stringify(value)}\n`,
  'application/x-www-form-urlencoded': (value) => qs.stringify(value),
  'image/png': (value) => value,
  'multipart/form-data'(value) {
    const form = new FormData();
    for (const [name, member] of Object.entries(value)) {
      form.append(
        name,
        typeof member === 'object' && !(member instanceof File) ? JSON.stringify(member) : member,
      );
    }
    return form;
  },
};

/** Each gives the values that the schema of that type describes. */
const READERS = {
  'application/json': (text) => [JSON.parse(text)],
  'application/problem+json': (text) => [JSON.parse(text)],
  'application/yaml': (text) => [YAML.parse(text)],
  'application/x-ndjson': (text) =>
    text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  'text/event-stream': (text) =>
    Array.from(text.matchAll(/(?<=^|\n\n)data: (.*)/g), ([, data]) => JSON.parse(data)),
  'text/plain': (text) => [text],
  'image/png': (text) => [text],
};

function requestsFor({ parameters = [], requestBody, responses, security }) {
  const place = (where) => {
    const own = parameters.filter((each) => each.in === where);
    const requiredKeys = own.filter(({ required }) => required).map(({ name }) => name);
    return fc.record(Object.fromEntries(own.map(({ name, schema }) => [name, valuesOf(schema)])), {
      requiredKeys,
    });
  };
  const bodies = Object.entries(requestBody?.content ?? {})
    .filter(([type]) => type in WRITERS)
    .map(([type, { schema }]) => valuesOf(schema).map((value) => ({ type, content: WRITERS[type](value) })));
  const offered = Object.keys(responses[200]?.content ?? {}).filter((type) => type in READERS);
  return fc.record({
    path: place('path'),
    query: place('query'),
    conditions: fc.oneof({ arbitrary: fc.constant({}), weight: 4 }, place('header')),
    credentials: fc.constantFrom({}, ...(security?.length ? [{ authorization: 'Bearer x' }] : [])),
    body: fc.oneof(...bodies, ...(requestBody?.required ? [] : [fc.constant(undefined)])),
    accept: fc.constantFrom('*/*', ...offered),
  });
}

const operations = Object.entries(paths).flatMap(([path, item]) =>
  Object.entries(item).map(([method, operation]) => [method.toUpperCase(), path, operation]),
);

test.each(operations)('%s %s', async (method, template, operation) => {
  // One entry that stands for two operations offers what either does, so not every mixture holds.
  const isShared = operation.parameters?.some(({ name, required }) => name === 'action' && !required);
  await fc.assert(
    fc.asyncProperty(
      requestsFor(operation),
      async ({ path, query, conditions, credentials, body, accept }) => {
        const headers = { accept, ...conditions, ...credentials };
        if (typeof body?.content === 'string') headers['content-type'] = body.type;
        const target = `${template.replace(/\{(\w+)\}/g, (_, name) => path[name])}?${qs.stringify(query, { arrayFormat: 'repeat' })}`;
        const response = await call(target, { method, headers, body: body?.content });
        const text = await response.text();

        expect([400, 415, 422, ...(isShared ? [] : [406])]).not.toContain(response.status);
        expect(Object.keys(operation.responses)).toContain(String(response.status));
        const { content = {} } = operation.responses[response.status];
        const type = response.headers.get('content-type')?.split(';')[0];
        if (type === undefined) {
          expect(content).toEqual({});
          return;
        }
        expect(Object.keys(content)).toContain(type);
        const values = READERS[type](text);
        expect(values).not.toEqual([]);
        const validate = validatorFor(content[type].schema);
        for (const value of values) expect(validate(value) || [value, validate.errors]).toBe(true);
      },
    ),
    { numRuns: 25 },
  );
});

const validators = new Map();

function validatorFor(schema) {
  if (!validators.has(schema)) validators.set(schema, ajv.compile({ ...schema, components }));
  return validators.get(schema);
}
