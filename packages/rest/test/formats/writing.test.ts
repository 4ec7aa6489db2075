import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { clientFor, expectProblem } from '../support/client.ts';

const serving = (value, options = {}) => clientFor(rest(resource().get(options, () => value)));
const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8';

describe('negotiation', () => {
  test.each([
    [undefined, 'application/json'],
    ['*/*', 'application/json'],
    ['APPLICATION/YAML', 'application/yaml'],
    ['text/yaml', 'text/yaml'],
    ['application/json; charset=utf-8', 'application/json'],
    ['application/json;q=0.5, application/xml', 'application/xml'],
    ['application/json;q=0, */*', 'application/yaml'],
    ['text/plain, application/xml;q=0.1', 'application/xml'],
    [BROWSER, 'application/json'],
    ['text/html, application/xml;q=0.9', 'application/xml'],
    ['text/html, application/xml;q=0.9, */*;q=0', 'application/xml'],
    ['application/xml, text/html, */*;q=0.1', 'application/xml'],
  ])('Accept: %s gets %s', async (accept, type) => {
    const answer = await serving({ a: 1 })('GET /', { accept });
    expect([answer.type, answer.headers.get('vary')]).toEqual([`${type}; charset=utf-8`, 'Accept']);
  });

  test('text and bytes', async () => {
    expect(await serving('hi')('GET /')).toMatchObject({ text: '"hi"' });
    expect(await serving('hi')('GET /', { accept: 'text/*' })).toMatchObject({
      text: 'hi',
      type: 'text/plain; charset=utf-8',
    });
    const bytes = Buffer.of(0, 255);
    expect(await serving(bytes)('GET /', { accept: BROWSER })).toMatchObject({
      bytes,
      type: 'application/octet-stream',
    });
  });

  test('406 names the types that this value can have', async () => {
    const offered = ['application/json', 'application/yaml', 'application/xml'];
    expectProblem(await serving({ a: {} })('GET /', { accept: 'text/plain' }), 406, 'NOT_ACCEPTABLE', {
      offered,
    });
    expect((await serving('\0')('GET /', { accept: 'application/xml' })).status).toBe(406);
  });

  test('a 406 never follows a change', async () => {
    const handler = vi.fn(() => ({ a: {} }));
    const ask = clientFor(rest(resource().post(handler)));
    expectProblem(await ask('POST /', { accept: 'image/png' }), 406, 'NOT_ACCEPTABLE');
    expect(handler).not.toHaveBeenCalled();
    expect(await ask('POST /', { accept: 'text/plain' })).toMatchObject({ status: 200, value: { a: {} } });
  });

  test('produces narrows the offers, and adds types that no format has', async () => {
    const ask = serving('a,b', { produces: ['text/csv', 'application/vnd.shop+json', 'image/svg+xml'] });
    expect(await ask('GET /')).toMatchObject({ type: 'text/csv; charset=utf-8', text: 'a,b' });
    expect((await ask('GET /', { accept: 'application/*' })).text).toBe('"a,b"');
    expect(await ask('GET /', { accept: 'image/*' })).toMatchObject({ type: 'image/svg+xml', text: 'a,b' });
    expect((await ask('GET /', { accept: 'application/yaml' })).status).toBe(406);
    expect((await serving({}, { produces: ['text/csv'] })('GET /')).status).toBe(500);
  });
});

test('a format can be added', async () => {
  const lines = {
    type: 'text/x-Lines',
    suffix: 'lines',
    stringsOnly: true,
    async parse(request) {
      const text = await request.text();
      if (text.startsWith('!'))
        throw text === '!' ? new SyntaxError('no "!" at line 1') : new Error('secret');
      return text.split('\n');
    },
    expresses: Array.isArray,
    serialize: (value) => value.join('\n'),
  };
  const doubled = resource().post({ body: z.array(z.number()) }, ({ body }) => body.map((n) => n * 2));
  const ask = clientFor(rest(doubled, { formats: [lines] }));
  expect((await ask('POST /', { type: 'a/b+lines', accept: 'text/x-lines', body: '1\n2' })).text).toBe(
    '2\n4',
  );
  const refusal = (body) => ask('POST /', { type: 'text/x-lines', body });
  expectProblem(await refusal('!'), 400, 'INVALID_CONTENT', { detail: expect.stringContaining('line 1') });
  expectProblem(await refusal('!!'), 400, 'INVALID_CONTENT', {
    detail: 'The body is not valid text/x-lines',
  });
});

test.each([
  'application/yaml',
  'application/xml',
  'application/x-www-form-urlencoded',
  'multipart/form-data',
])('%s shows what JSON would', async (accept) => {
  const user = { password: 'hidden', toJSON: () => ({ since: new Date(0), gone: undefined }) };
  const { text } = await serving(user)('GET /', { accept });
  expect(text).toContain('1970-01-01T00');
  expect(text).not.toMatch(/hidden|gone/);
});

test('XML is elements, with text escaped', async () => {
  const { text } = await serving({ 'a b': ['</a>', '&'], c: { d: 1 } })('GET /', { accept: 'text/xml' });
  expect(text).toContain(
    '<response><a_x0020_b>&lt;/a&gt;</a_x0020_b><a_x0020_b>&amp;</a_x0020_b><c><d>1</d></c></response>',
  );
});

describe('each format round-trips what it can express', () => {
  const AWKWARD = [
    '',
    ' ',
    '\n',
    '\r\n',
    '\t',
    'no',
    'null',
    '~',
    '007',
    '1e3',
    '12:30',
    '2020-01-02',
    '<<',
    '=',
    '- a',
    'a: b',
    '#',
    '*a',
    '&a',
    '!a',
    '---',
    '"',
    "'",
    '<a>',
    ']]>',
    '&amp;',
    '_x0041_',
    '_x',
    'q:list',
    '__proto__',
    'item',
    '\x85',
    '\u2028',
    '\ufeff',
    '\x7f',
    '😀',
  ];
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 3 }),
  );
  const xmlText = text.map((string) => string.replace(/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g, ''));
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
  const members = (key, value) => fc.array(fc.tuple(key, value), { maxLength: 4 }).map(Object.fromEntries);
  const data = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(text, number, fc.boolean(), fc.constant(null)),
      fc.array(tie('value'), { maxLength: 3 }),
      members(text, tie('value')),
    ),
  })).value;

  /** A schema together with a value of it. */
  const typedLeaf = (strings) =>
    fc.constantFrom(
      [z.string(), strings],
      [z.number(), number],
      [z.boolean(), fc.boolean()],
      [z.int().nullable(), fc.option(fc.integer())],
    );
  const listOf = (kinds, minLength) =>
    kinds.map(([schema, values]) => [z.array(schema), fc.array(values, { minLength, maxLength: 3 })]);
  const objectOf = (key, kinds) =>
    fc
      .uniqueArray(
        fc.tuple(
          key.filter((name) => name !== '__proto__'),
          kinds,
        ),
        { selector: ([name]) => name, maxLength: 4 },
      )
      .map((entries) => [
        z.object(Object.fromEntries(entries.map(([name, [schema]]) => [name, schema]))),
        fc.record(Object.fromEntries(entries.map(([name, [, values]]) => [name, values]))),
      ]);
  const nested = (depth) =>
    depth === 0
      ? typedLeaf(xmlText)
      : fc.oneof(typedLeaf(xmlText), listOf(nested(depth - 1), 0), objectOf(text, nested(depth - 1)));
  const flat = (key, strings = text) =>
    objectOf(key, fc.oneof(typedLeaf(strings), listOf(typedLeaf(strings), 1)));
  // At the start of a text body or of a part, U+FEFF is a byte-order mark and not text.
  const unmarked = text.map((string) => string.replace(/^\ufeff+/, ''));
  const sample = (kinds) => kinds.chain(([schema, values]) => fc.tuple(values, fc.constant(schema)));

  test.each([
    ['application/json', fc.tuple(data)],
    ['application/yaml', fc.tuple(data)],
    ['application/x-ndjson', fc.tuple(fc.array(data, { minLength: 1 }))],
    ['application/xml', sample(nested(3))],
    ['application/x-www-form-urlencoded', sample(flat(text.filter((name) => name !== '_charset_')))],
    ['multipart/form-data', sample(flat(fc.stringMatching(/^[\w "é]{1,8}$/), unmarked))],
    [
      'text/plain',
      sample(fc.constantFrom([z.string(), text.map((string) => `.${string}`)], [z.number(), number])),
    ],
    [
      'application/octet-stream',
      fc.tuple(fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes))),
    ],
  ])('%s', async (accept, cases) => {
    await fc.assert(
      fc.asyncProperty(cases, async ([value, schema]) => {
        let received;
        const ask = clientFor(
          rest(
            resource()
              .get(() => value)
              .put({ body: schema }, ({ body }) => void (received = body)),
          ),
        );
        const { type, bytes } = await ask('GET /', { accept });
        expect(type).toContain(accept);
        expect((await ask('PUT /', { type, body: bytes })).text).toBe('');
        expect(JSON.stringify(received)).toBe(JSON.stringify(value));
      }),
      { numRuns: 300 },
    );
  });

  test('text stays text for readers of YAML 1.1 and 1.2', async () => {
    await fc.assert(
      fc.asyncProperty(text, async (string) => {
        const written = (await serving([string])('GET /', { accept: 'application/yaml' })).text;
        expect(written).not.toMatch(/[\0-\x08\x7f-\x9f\u2028\u2029]/);
        for (const version of ['1.1', '1.2']) expect(parse(written, { version })).toEqual([string]);
      }),
      { numRuns: 300 },
    );
  });
});
