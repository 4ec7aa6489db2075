import { json, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { describe, expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { bareRequest } from '../support/bare-request.ts';

const says = (word) => () => text(word);
const params = (request) => json(request.params);
const deny = () => text('no', { status: 403 });

describe('patterns', () => {
  test.each([
    ['/a b', '/a%20b', {}],
    ['/a%20b', '/a%20b', {}],
    ['/größe', '/gr%C3%B6%C3%9Fe', {}],
    ['/100%', '/100%25', {}],
    ['/things:batch', '/things%3abatch', {}],
    ['/%3Aid', '/:id', {}],
    ['/', '/', {}],
    ['/a', '/a/', {}],
    ['/a/', '/a', {}],
    ['/u/:id', '/u/a%2Fb', { id: 'a/b' }],
    ['/u/:id', '/u/%2541+', { id: '%41+' }],
    ['/:a/x/:b', '/1/x/2/?q=3', { a: '1', b: '2' }],
    ['/f/*', '/f', { '*': '' }],
    ['/f/*', '/f/a%20b/c/', { '*': 'a b/c/' }],
    ['*', '/a/b', { '*': 'a/b' }],
    [/^\/n\/(?<id>\d+)(\.json)?$/g, '/n/12/', { 1: '12', id: '12' }],
    [/^\/größe\/(.+)$/, '/gr%C3%B6%C3%9Fe/%2541%0A', { 1: '%41\n' }],
  ])('%s matches %s', async (pattern, path, expected) => {
    const ask = await asking(router().get(pattern, params));
    expect(await ask.json(`GET ${path}`)).toEqual(expected);
    expect(await ask.json(`GET ${path}`)).toEqual(expected);
  });

  test.each([
    ['/a', '/A'],
    ['/a', '/a//'],
    ['/a', '//a'],
    ['/', '//'],
    ['/a/b', '/a%2Fb'],
    ['/u/:id', '/u/'],
    ['/u/:id/x', '/u//x'],
    ['/f/*', '/ff'],
    ['/a', '/constructor'],
    [/^\/a\/b$/, '/a%2Fb'],
  ])('%s does not match %s', async (pattern, path) => {
    const ask = await asking(router().get(pattern, params));
    expect(await ask.status(`GET ${path}`)).toBe(404);
  });

  test('a strict router tells a trailing slash apart', async () => {
    const app = router({ trailingSlash: 'strict' });
    const ask = await asking(app.get('/', says('root')).get('/a', says('bare')).get('/a/', says('slash')));
    app.get('/f/*', params).get(/^\/r$/, params);
    expect([await ask.text('GET /'), await ask.text('GET /a'), await ask.text('GET /a/')]).toEqual([
      'root',
      'bare',
      'slash',
    ]);
    expect(await ask.status('GET /f/')).toBe(200);
    expect(await ask.status('GET /f')).toBe(404);
    expect(await ask.status('GET /r/')).toBe(404);
  });

  test('bytes that are not UTF-8 are a 400 only as a param', async () => {
    const ask = await asking(router().get('/u/:id', params).get('/w/*', params).mount('/raw', says('raw')));
    expect(await ask.status('GET /u/%a')).toBe(400);
    expect(await ask.json('GET /u/%FF')).toMatchObject({ status: 400, code: 'INVALID_TARGET' });
    expect(await ask.status('GET /w/a/%FF')).toBe(400);
    expect(await ask.status('GET /u/%FF/more')).toBe(404);
    expect(await ask.text('GET /raw/%FF')).toBe('raw');
  });

  test('the first route that answers wins, however specific a later one is', async () => {
    const app = router()
      .get('/u/:id', async (request) => (request.params.id === 'pass' ? undefined : text('param')))
      .get('/u/me', says('me'))
      .get('/u/pass', () => new Response('later'));
    const ask = await asking(app);
    expect(await ask.text('GET /u/me')).toBe('param');
    expect(await ask.text('GET /u/pass')).toBe('later');
  });

  test('handlers and middleware that answer at once cost no promise', () => {
    const pass = (request, next) => next(request);
    const app = router()
      .use(pass)
      .mount('/a', pass, router().get('/:id', pass, params));
    expect(app(bareRequest('GET', '/a/7'))).toMatchObject({ body: '{"id":"7"}' });
  });
});

describe('a guard and a route agree', () => {
  const spellings = ['/@admin/x', '/%40%61dmin/x', '/y/../@admin/x', '/y/%2e%2E/@admin/x/', '/@admin/%0A'];
  test.each(['/@admin', '/@admin/', '/@admin/*', /^\/@admin\/.*$/])('with the guard %s', async (guard) => {
    const ask = await asking(router().use(guard, deny).get('/@admin/:page', params).fallback(says('open')));
    for (const path of spellings) expect([path, await ask.status(`GET ${path}`)]).toEqual([path, 403]);
    expect(await ask.text('GET /@administrator')).toBe('open');
  });

  test.each(['/f/*', /^\/f\/(.*)$/])('an encoded slash does not become a real one in %s', async (pattern) => {
    const ask = await asking(router().use('/f/private', deny).get(pattern, params));
    expect(Object.values(await ask.json('GET /f/private%2fkey'))).toEqual(['private%2Fkey']);
  });

  test('a guard of GET covers HEAD', async () => {
    const ask = await asking(router().use({ method: 'GET' }, deny).get('/', params));
    expect(await ask.status('HEAD /')).toBe(403);
  });
});

describe('hosts and predicates', () => {
  test.each([
    ['example.com', 'EXAMPLE.com.:8080', 200],
    ['Example.COM.', 'example.com', 200],
    ['example.com', 'a.example.com', 404],
    ['*.example.com', 'a.b.example.com', 200],
    ['*.example.com', 'example.com', 404],
    ['*.example.com', 'badexample.com', 404],
    ['example.com:80', 'example.com', 200],
    ['example.com:80', 'example.com:81', 404],
    ['bücher.example', 'xn--bcher-kva.example', 200],
    ['[::1]', '[::1]:3000', 200],
    ['127.0.0.1', '127.0.0.1:3000', 200],
    [/^eu\d\./, 'EU1.example.com', 200],
  ])('%s against %s is %i', async (pattern, host, status) => {
    const ask = await asking(router().route({ host: pattern }, params));
    expect(await ask.status('GET /x', { host })).toBe(status);
  });

  test('a predicate chooses between routes', async () => {
    const when = (request) => request.headers.get('content-type') === 'text/csv';
    const app = router().route({ method: ['put', 'POST'], path: '/in', when }, says('csv'));
    const ask = await asking(app.post('/in', says('other')));
    expect(await ask.text('PUT /in', { 'content-type': 'text/csv' })).toBe('csv');
    expect(await ask.text('POST /in')).toBe('other');
    expect(await ask.status('PUT /in')).toBe(404);
  });

  test('an async predicate is an error, not a yes', async () => {
    const ask = await asking(router().route({ when: async () => false }, params));
    expect(await ask.status('GET /')).toBe(500);
    expect(ask.server.errors).toMatchObject([{ code: 'INVALID_ANSWER' }]);
  });
});

test.each([
  [(app) => app.get('users', params), /must begin with "\/"/],
  [(app) => app.get('/a/*/b', params), /only as its whole last segment/],
  [(app) => app.get('/:file.json', params), /a param is a whole segment/],
  [(app) => app.get('/:id?', params), /only the path is matched/],
  [(app) => app.get('/:id/:id', params), /":id" twice/],
  [(app) => app.get('/a/../b', params), /dot segment/],
  [(app) => app.get(undefined, params), /A pattern is a string/],
  [(app) => app.get('/a'), /route at \/a needs a function/],
  [(app) => app.get('/a', undefined, params), /needs a function/],
  [(app) => app.use('/a'), /needs a middleware/],
  [(app) => app.use('/a', router()), /with mount\(\)/],
  [(app) => app.mount(/a/, params), /prefix that is a string/],
  [(app) => app.route({ url: '/' }, params), /unknown option "url"/],
  [(app) => app.route({ method: [] }, params), /option "method"/],
  [(app) => app.route({ host: 'https://a.example' }, params), /must be like "example.com"/],
  [(app) => app.rewrite('/a/:id', '/b/:name'), /uses ":name"/],
  [() => router({ strict: true }), /unknown option "strict"/],
])('a mistake in set-up throws at once: %s', (setUp, message) => {
  expect(() => setUp(router())).toThrow(message);
});
