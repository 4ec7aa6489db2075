import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { connectEvents } from '@quayside/push/client';
import { MockAgent } from 'undici';
import { describe, expect, test } from 'vitest';
import { answers, connect, dataOf, drops, ends, hangsUp, mock, next } from './support/mock.ts';
import { record, recordingLogger, stops, untilError } from './support/mock.ts';

const basic = (pair) => `Basic ${Buffer.from(pair).toString('base64')}`;

async function requestFor(options, urlOf = (url) => url) {
  const { url, requests } = await mock(stops);
  await connect(urlOf(url), options).connect();
  return requests[0];
}

test('a request asks for a stream, and each default can be replaced', async () => {
  expect(await requestFor({}, (url) => ` ${url.replace('http', 'SSE')}a b?c=d#e\n`)).toMatchObject({
    method: 'GET',
    url: '/a%20b?c=d',
    headers: { accept: 'text/event-stream', 'cache-control': 'no-cache', 'user-agent': 'quayside-push' },
  });
  const options = { method: 'patch', userAgent: 'me', compress: false, headers: { Accept: '*/*' } };
  expect(await requestFor(options)).toMatchObject({
    method: 'PATCH',
    headers: { accept: '*/*', 'user-agent': 'me', 'accept-encoding': 'identity' },
  });
});

test.for([
  [{ a: ['1', 2], b: undefined }],
  [new Headers({ a: '1, 2' })],
  [
    [
      ['a', '1'],
      ['A', '2\n'],
    ],
  ],
])('headers may be %o', async ([headers]) => expect((await requestFor({ headers })).headers.a).toBe('1, 2'));

test.for([
  ['text', 'é', 'é', 'text/plain;charset=UTF-8'],
  ['bytes', Buffer.from('abc').subarray(1), 'bc', undefined],
  ['an object', { a: 1 }, '{"a":1}', 'application/json'],
  ['a form', new URLSearchParams({ a: 'b c' }), 'a=b+c', 'application/x-www-form-urlencoded;charset=UTF-8'],
  ['a stream', Readable.from([Buffer.from('a'), Buffer.from('b')]), 'ab', undefined],
  ['large', Buffer.alloc(200_000, 'x'), 'x'.repeat(200_000), undefined],
])('a body that is %s is sent with each attempt', async ([, body, text, type]) => {
  const { url, requests } = await mock(ends(''), stops);
  await dataOf(connect(url, { body, reconnect: true }));
  const seen = requests.map(({ method, headers, body }) => [method, headers['content-type'], body]);
  expect(seen).toEqual(Array(2).fill(['POST', type, text]));
});

test('headers and tokens are worked out afresh for each attempt, after a failure of theirs too', async () => {
  const { url, requests } = await mock(drops(':\n'), stops);
  let [token, count] = [0, 0];
  const headers = async () => (++count === 2 ? Promise.reject(new Error('vault is down')) : { count });
  const client = connect(url, { headers, auth: { bearer: () => `t${++token}\n` } });
  const retries = record(client, 'retry');
  await dataOf(client);
  expect(requests.map(({ headers }) => [headers.authorization, headers.count])).toEqual([
    ['Bearer t1', '1'],
    ['Bearer t3', '3'],
  ]);
  expect(retries[1].error).toMatchObject({ code: 'HEADERS_FAILED', cause: { message: 'vault is down' } });
});

test.for([
  ['ann:p%40ss:é%zz@', undefined, basic('ann:p@ss:é%zz')],
  ['key@', undefined, basic('key:')],
  ['ann:old@', { username: 'bo', password: 'né:w' }, basic('bo:né:w')],
  ['ann:old@', { bearer: 't' }, 'Bearer t'],
] as const)('credentials %s and %o are sent', async ([userinfo, auth, expected]) => {
  const { headers } = await requestFor({ auth }, (url) => url.replace('//', `//${userinfo}`));
  expect(headers.authorization).toBe(expected);
});

test.for([
  ['UNEXPECTED_STATUS', answers(401, { 'set-cookie': 'SECRET' }, 'bad token SECRET'), {}],
  ['RETRIES_EXHAUSTED', hangsUp, { auth: { bearer: 'SECRET' }, maxRetries: 1 }],
  ['TOO_MANY_REDIRECTS', answers(302, { location: '/?SECRET' }), {}],
  ['INVALID_REDIRECT', answers(302, { location: 'ftp://a:SECRET@127.0.0.1/' }), {}],
  ['INVALID_FIELD', stops, { auth: { bearer: 'SECRET\r\nx: y' } }],
  ['INVALID_FIELD', stops, { headers: { 'x-key': 'SECRET€' } }],
  ['INVALID_FIELD', stops, { headers: { 'x-key: SECRET': '' } }],
  ['INVALID_FIELD', stops, { headers: ['x-key: SECRET'] }],
  ['INVALID_FIELD', stops, { auth: { bearer: () => undefined } }],
  ['INVALID_REQUEST', stops, { headers: { 'transfer-encoding': 'SECRET' } }],
  ['INVALID_REQUEST', stops, { body: { SECRET: 1n } }],
] as const)(
  '%s shows no secret in the error, the log or the client (%#)',
  async ([code, handler, options]) => {
    const logger = recordingLogger();
    const { url } = await mock(handler);
    const client = connect(`${url.replace('//', '//ann:SECRET@')}?token=SECRET`, { ...options, logger });
    const { error } = await untilError(client);
    expect(error.code).toBe(code);
    const shown = inspect([error, logger.lines, client], { depth: null }) + JSON.stringify([error, client]);
    expect(shown).toContain(error.message.slice(0, 20));
    expect(shown).not.toMatch(new RegExp(`SECRET|${basic('ann:SECRET')}`));
  },
);

describe('a redirect', () => {
  const secrets = { auth: { bearer: 't' }, headers: { cookie: 'c', 'x-key': 'k' }, lastEventId: '4' };
  const secretsOf = ({ headers }) =>
    [headers.authorization, headers.cookie, headers['x-key']].filter(Boolean);

  test('keeps credentials on the origin, and loses them for good on leaving it', async () => {
    const home = await mock(
      answers(302, { location: '/next' }),
      (response) => answers(307, { location: away.url.replace('//', '//u:p@') })(response),
      stops,
    );
    const away = await mock(answers(302, { location: `${home.url}back` }));
    expect(await connect(home.url, secrets).connect()).toMatchObject({ url: `${home.url}back` });
    expect(home.requests.map((request) => secretsOf(request).length)).toEqual([3, 3, 0]);
    expect([secretsOf(away.requests[0]), away.requests[0].headers['last-event-id']]).toEqual([[], '4']);
  });

  test.for([
    ['https://127.0.0.1:8443', 'http://127.0.0.1:8443'],
    ['http://127.0.0.1:8443', 'https://127.0.0.1:8443'],
  ])('from %s to %s loses the credentials', async ([from, to]) => {
    const dispatcher = new MockAgent();
    dispatcher.disableNetConnect();
    const counts = [];
    const answer = (origin, statusCode, headers) =>
      dispatcher
        .get(origin)
        .intercept({ path: '/' })
        .reply((request) => {
          counts.push(secretsOf(request).length);
          return { statusCode, responseOptions: { headers } };
        });
    answer(from, 307, { location: to });
    answer(to, 204, {});
    await connect(from, { ...secrets, dispatcher, reconnect: false }).connect();
    expect(counts).toEqual([3, 0]);
  });

  test.for([
    [301, 'POST', 'GET', ''],
    [302, 'PUT', 'PUT', 'q'],
    [303, 'PUT', 'GET', ''],
    [307, 'POST', 'POST', 'q'],
    [308, 'POST', 'POST', 'q'],
  ])('of %i turns %s into %s', async ([status, method, expected, body]) => {
    const { url, requests } = await mock(answers(status, { location: '/b' }), stops);
    await connect(url, { method, body: 'q', headers: { 'content-type': 'a/b' } }).connect();
    expect(requests[1]).toMatchObject({ url: '/b', method: expected, body });
    expect(requests[1].headers['content-type']).toBe(body ? 'a/b' : undefined);
  });

  test('may have a Location in UTF-8', async () => {
    const { url, requests } = await mock(
      answers(302, { location: Buffer.from('/€').toString('latin1') }),
      stops,
    );
    await connect(url).connect();
    expect(requests[1].url).toBe('/%E2%82%AC');
  });

  test('is not remembered by a reconnect', async () => {
    const { url, requests } = await mock(answers(302, { location: '/b' }), ends(''), stops);
    await dataOf(connect(url));
    expect(requests.map((request) => request.url)).toEqual(['/', '/b', '/']);
  });

  test.for([0, 2])('is followed maxRedirects times, here %i', async (maxRedirects) => {
    const { url, requests } = await mock(answers(302, { location: '/' }));
    expect(await next(connect(url, { maxRedirects }), 'error')).toMatchObject({ code: 'TOO_MANY_REDIRECTS' });
    expect(requests).toHaveLength(maxRedirects + 1);
  });
});

describe('at set-up', () => {
  test.for([
    '',
    '/events',
    'ws://127.0.0.1/',
    'http://ann:SECRET@',
    'http://a%3Ab:SECRET@127.0.0.1/',
    undefined,
  ])('the URL %o is refused without being shown', (url) => {
    const refusal = { code: 'INVALID_URL', message: expect.not.stringContaining('SECRET') };
    expect(() => connectEvents(url, { autoConnect: false })).toThrow(expect.objectContaining(refusal));
  });

  test.for([
    { retries: 1 },
    { idleTimeout: 0 },
    { method: 'GET /' },
    { lastEventId: 'a\nb' },
    { body: new Map() },
    { auth: { username: 'a:b', password: '' } },
    { auth: { token: 't' } },
    { retryStatuses: [200] },
    { dispatcher: {} },
  ])('%o is refused by name', (options) => {
    const call = () => connectEvents('http://127.0.0.1/', { ...options, autoConnect: false });
    expect(call).toThrow(`"${Object.keys(options)[0]}"`);
  });
});
