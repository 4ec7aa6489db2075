import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import fc from 'fast-check';
import qs from 'qs';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { clientFor } from '../support/client.ts';

// A model is a schema in no library: `{ kind, of }`. Each library builds its own schema from it.
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

const LIBRARIES = {
  Zod: function build({ kind, of, isOptional }) {
    const schema =
      {
        id: () => z.union([z.int(), z.uuid()]),
        list: () => z.array(build(of)),
        record: () => z.record(z.string(), build(of)),
        object: () => z.object(mapValues(of, build)),
      }[kind]?.() ??
      { string: z.string, number: z.number, boolean: z.boolean, bigint: z.bigint, date: z.date }[kind]();
    return isOptional ? schema.optional() : schema;
  },
  Valibot: (model) => toStandardJsonSchema(valibot(model)),
  ArkType: function build({ kind, of }) {
    const member = ([name, inner]) => [inner.isOptional ? `${name}?` : name, build(inner)];
    return (
      {
        id: () => type('number.integer | string.uuid'),
        date: () => type('Date'),
        list: () => build(of).array(),
        record: () => type({ '[string]': build(of) }),
        object: () => type(Object.fromEntries(Object.entries(of).map(member))),
      }[kind]?.() ?? type(kind)
    );
  },
};

function valibot({ kind, of, isOptional }) {
  const schema =
    {
      id: () => v.union([v.number(), v.pipe(v.string(), v.uuid())]),
      list: () => v.array(valibot(of)),
      record: () => v.record(v.string(), valibot(of)),
      object: () => v.object(mapValues(of, valibot)),
    }[kind]?.() ??
    { string: v.string, number: v.number, boolean: v.boolean, bigint: v.bigint, date: v.date }[kind]();
  return isOptional ? v.optional(schema) : schema;
}

const SCALARS = {
  string: fc.oneof(
    fc.stringMatching(/^[!-~][ -~]{0,5}$/),
    fc.constantFrom('007', 'true', 'null', '[1]', '{}', 'a,b', 'é'),
  ),
  number: fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
  boolean: fc.boolean(),
  bigint: fc.bigInt(),
  date: fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true }),
  id: fc.oneof(fc.integer(), fc.uuid({ version: 4 })),
};

function models(depth) {
  const scalar = fc.constantFrom(...Object.keys(SCALARS)).map((kind) => ({ kind }));
  if (depth === 0) return scalar;
  const holder = (kind) => models(depth - 1).map((of) => ({ kind, of }));
  return fc.oneof(scalar, holder('list'), holder('list'), holder('record'), objects(depth - 1));
}

function objects(depth) {
  const member = fc
    .tuple(models(depth), fc.boolean())
    .map(([model, isOptional]) => ({ ...model, isOptional }));
  const members = fc.dictionary(fc.constantFrom('a', 'ab', 'sku', 'b_c'), member, { minKeys: 1, maxKeys: 3 });
  return members.map((of) => ({ kind: 'object', of }));
}

// No list or object is empty: a form has no spelling for one, and encoders leave it out.
function values({ kind, of }) {
  if (kind === 'list') return fc.array(values(of), { minLength: 1, maxLength: 3 });
  const plain = { noNullPrototype: true };
  if (kind === 'record')
    return fc.dictionary(fc.constantFrom('x', 'y', 'colour'), values(of), {
      minKeys: 1,
      maxKeys: 2,
      ...plain,
    });
  if (kind !== 'object') return SCALARS[kind];
  const requiredKeys = Object.keys(of).filter((name) => !of[name].isOptional);
  return fc
    .record(mapValues(of, values), { requiredKeys, ...plain })
    .filter((value) => Object.keys(value).length > 0);
}

const isScalar = (value) => typeof value !== 'object' || value instanceof Date;
const toText = (value) => (value instanceof Date ? value.toISOString() : String(value));
const toJson = (value) =>
  JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? String(each) : each));

/** As a page's script fills a form: a flat list repeats its name, and anything deeper is JSON. */
function fill(form, value) {
  for (const [name, member] of Object.entries(value)) {
    const flat = [member].flat();
    if (flat.every(isScalar)) for (const each of flat) form.append(name, toText(each));
    else form.append(name, toJson(member));
  }
  return form;
}

/** As .NET and Jackson write it: a list has an element of its own. */
function toXml(name, value, attributes) {
  const escaped = (scalar) => toText(scalar).replace(/[<>&]/g, (found) => `&#${found.charCodeAt(0)};`);
  if (isScalar(value)) return `<${name}${attributes ? ' unit="m"' : ''}>${escaped(value)}</${name}>`;
  const isList = Array.isArray(value);
  const children = Object.entries(value).map(([key, inner]) =>
    toXml(isList ? 'item' : key, inner, attributes),
  );
  return `<${name}${isList && attributes ? ` count="${value.length}"` : ''}>\n${children.join('\n')}\n</${name}>`;
}

const FORM = 'application/x-www-form-urlencoded';
const withQs = (options) => (value) => ({ type: FORM, body: qs.stringify(value, options) });
const asXml = (attributes) => (value) => ({ type: 'text/xml', body: toXml('root', value, attributes) });

const some = ({ kind, of }, holds) =>
  holds({ kind, of }) ||
  (kind === 'object' ? Object.values(of) : of ? [of] : []).some((inner) => some(inner, holds));
const isNestedList = ({ kind, of }) => kind === 'list' && of.of !== undefined;
const isListOfDeepRecords = ({ kind, of }) =>
  kind === 'list' && of.kind === 'record' && of.of.of !== undefined;
const isStringList = ({ kind, of }) => kind === 'list' && of.kind === 'string';

// `loses` is the parts for which an encoder writes different values alike, so that no reader could be right.
// `mayRefuse` is those for which it sometimes does, and where the reader must then refuse.
const ENCODERS = [
  ['URLSearchParams', (value) => ({ type: FORM, body: String(fill(new URLSearchParams(), value)) })],
  ['FormData', (value) => ({ body: fill(new FormData(), value) })],
  ['qs, indices', withQs({ arrayFormat: 'indices' })],
  ['qs, indices and dots', withQs({ arrayFormat: 'indices', allowDots: true })],
  ['qs, brackets', withQs({ arrayFormat: 'brackets' }), { mayRefuse: isNestedList }],
  [
    'qs, brackets and dots',
    withQs({ arrayFormat: 'brackets', allowDots: true }),
    { mayRefuse: isNestedList },
  ],
  ['qs, repeat', withQs({ arrayFormat: 'repeat' }), { mayRefuse: isNestedList }],
  [
    'qs, comma',
    withQs({ arrayFormat: 'comma' }),
    { loses: (part) => isNestedList(part) || isStringList(part) },
  ],
  ['XML', asXml(false), { mayRefuse: isListOfDeepRecords }],
  ['XML with attributes', asXml(true), { mayRefuse: isListOfDeepRecords }],
];

const cases = objects(3).chain((model) => fc.tuple(fc.constant(model), values(model)));

describe.each(Object.entries(LIBRARIES))('with %s, a value arrives as it was meant', (_, build) => {
  test.each(ENCODERS)('%s', { timeout: 60_000 }, async (_name, encode, { loses, mayRefuse } = {}) => {
    await fc.assert(
      fc.asyncProperty(cases, async ([model, value]) => {
        fc.pre(loses === undefined || !some(model, loses));
        let received;
        const ask = clientFor(
          rest(resource().post({ body: build(model) }, ({ body }) => void (received = body))),
        );
        const answer = await ask('POST /', encode(value));
        if (answer.status === 422 && mayRefuse !== undefined && some(model, mayRefuse)) {
          expect(Object.keys(value)).toContain(answer.value.errors[0].pointer.split('/')[1]);
        } else {
          expect([answer.text, received]).toEqual(['', value]);
        }
      }),
      // There are thirty of these tests.
      { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 2) },
    );
  });
});
