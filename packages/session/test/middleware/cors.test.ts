import { text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { proxy } from '@quayside/session/gateway';
import { bearerAuth, cors } from '@quayside/session/middleware';
import { expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { start } from '../support/wire-client.ts';

const origin = 'https://app.example';
const preflight = { origin, 'access-control-request-method': 'PUT', 'access-control-request-headers': 'x-a' };
const granted = ({ headers }) =>
  Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => name.startsWith('access-control-'))
      .map(([name, value]) => [name.slice('access-control-'.length), value]),
  );
const sharing = (options) =>
  asking(
    router()
      .use(cors(options))
      .get('/', () => text('ok', { headers: { Vary: 'Accept' } }))
      .use('/private', bearerAuth({ verify: () => false })),
  );

test('by default anyone may read, and the reply does not vary by origin', async () => {
  const ask = await sharing();
  expect((await ask('GET /')).headers).toMatchObject({ 'access-control-allow-origin': '*', vary: 'Accept' });
  expect(granted(await ask('OPTIONS /', preflight))).toEqual({
    'allow-origin': '*',
    'allow-methods': 'PUT',
    'allow-headers': 'x-a',
    'max-age': '600',
  });
});

test.each([
  ['HTTPS://App.Example:443/', origin, true],
  [origin, 'https://app.example.evil.example', false],
  [origin, 'http://app.example', false],
  [origin, 'null', false],
  [['capacitor://localhost', origin], 'capacitor://localhost', true],
  [['capacitor://localhost'], 'null', false],
  [/https:\/\/\w+\.example/g, origin, true],
  [/https:\/\/\w+\.example/, 'https://app.example.evil.test', false],
  [async (asked) => asked === origin, origin, true],
  [async () => false, origin, false],
  [() => 'false', origin, false],
  [async () => 'no', origin, false],
  [() => new Error('refused'), origin, false],
  [async () => [], origin, false],
  [(asked) => asked.indexOf('https://trusted.example'), origin, false],
  [/https:\/\/a\.test|https:\/\/app/, origin, false],
  [/https:\/\/app\.example/y, origin, true],
  [/https:.*\.example/, `https://stranger.test, ${origin}`, false],
  [(asked) => asked.endsWith('.example'), `https://stranger.test ${origin}`, false],
  [() => true, '', false],
  [['null'], 'null', true],
])('%s against %s: %s', async (allowed, asked, passes) => {
  const ask = await sharing({ origin: allowed, credentials: true });
  const answer = await ask('GET /', { origin: asked });
  expect(granted(answer)).toEqual(passes ? { 'allow-origin': asked, 'allow-credentials': 'true' } : {});
  expect(answer.headers.vary).toBe('Accept, Origin');
  expect('allow-origin' in granted(await ask('OPTIONS /', { ...preflight, origin: asked }))).toBe(passes);
});

test.each([
  () => {
    throw new Error('The list is gone');
  },
  () => Promise.reject(new Error('The list is gone')),
])('a test that fails grants nothing (%#)', async (failing) => {
  const ask = await sharing({ origin: failing });
  for (const answer of [await ask('GET /', { origin }), await ask('OPTIONS /', preflight)])
    expect([answer.status, granted(answer)]).toEqual([500, {}]);
});

const generous = () =>
  text('ok', {
    headers: [
      ['Access-Control-Allow-Origin', '*'],
      ['access-control-allow-origin', 'https://stranger.test'],
      ['ACCESS-CONTROL-ALLOW-CREDENTIALS', 'true'],
      ['Access-Control-Expose-Headers', 'X-Secret'],
      ['Access-Control-Allow-Methods', 'DELETE'],
      ['Access-Control-Allow-Headers', '*'],
      ['Access-Control-Allow-Private-Network', 'true'],
      ['Access-Control-Max-Age', '86400'],
      ['Vary', 'Accept'],
    ],
  });

test.each([
  ['a handler', () => generous],
  ['an upstream', async () => proxy((await start(generous)).url)],
  [
    'an inner cors()',
    () =>
      router()
        .use(cors({ exposeHeaders: ['X-Secret'] }))
        .all('/', generous),
  ],
])('what %s grants counts for nothing', async (_, inner) => {
  const handler = await inner();
  const ask = await asking(router().use(cors({ origin })).all('/', handler));
  const stranger = { origin: 'https://stranger.test' };
  for (const [line, headers, fields] of [
    ['GET /', { origin }, { 'allow-origin': origin }],
    ['GET /', stranger, {}],
    ['GET /', { origin: 'null' }, {}],
    ['GET /', {}, {}],
    ['OPTIONS /', stranger, {}],
    ['OPTIONS /', { 'access-control-request-method': 'PUT' }, {}],
  ]) {
    const answer = await ask(line, headers);
    expect([answer.status, granted(answer), answer.headers.vary]).toEqual([200, fields, 'Accept, Origin']);
  }
  expect(granted(await ask('OPTIONS /', { ...preflight, ...stranger }))).toEqual({});
  const open = await asking(router().use(cors()).all('/', handler));
  expect(granted(await open('GET /', stranger))).toEqual({ 'allow-origin': '*' });
});

test('a request with no origin gets Vary alone', async () => {
  const answer = await (await sharing({ origin }))('GET /');
  expect([granted(answer), answer.headers.vary]).toEqual([{}, 'Accept, Origin']);
});

test('a preflight comes before authentication, and errors can be read', async () => {
  const options = {
    origin,
    allowMethods: ['get'],
    allowHeaders: ['Authorization'],
    exposeHeaders: ['ETag'],
    maxAge: 0,
  };
  const ask = await sharing(options);
  const answer = await ask('OPTIONS /private', preflight);
  expect([answer.status, granted(answer)]).toEqual([
    204,
    { 'allow-origin': origin, 'allow-methods': 'GET', 'allow-headers': 'Authorization', 'max-age': '0' },
  ]);
  for (const [line, status] of [
    ['GET /private', 401],
    ['PUT /', 405],
    ['OPTIONS /', 204],
  ]) {
    const shared = await ask(line, { origin });
    expect([shared.status, granted(shared)]).toEqual([
      status,
      { 'allow-origin': origin, 'expose-headers': 'ETag' },
    ]);
  }
});

test.each([
  [{ credentials: true }, 'needs an "origin"'],
  [{ credentials: true, origin: [origin, '*'] }, 'needs an "origin"'],
  [{ origin: 'app.example' }, 'is not like'],
  [{ origin: 'localhost:3000' }, 'is not like'],
  [{ origin: 'https://*.example' }, 'A regular expression'],
  [{ origin: 'https://app.example/path' }, 'is not like'],
  [{ allowMethods: ['GET, PUT'] }, 'option "allowMethods"'],
])('%j throws', (options, message) => {
  expect(() => cors(options)).toThrow(message);
});
