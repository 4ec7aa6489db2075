import { HttpError, json, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { describe, expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { gate } from '../support/wire-client.ts';

const says = (word) => () => text(word);
const place = ({ base, path, route, params, search }) => json({ base, path, route, params, search });
const wrap = (name) => async (request, next) => text(`${name}(${(await next(request))?.body ?? 'miss'})`);

describe('middleware', () => {
  test('runs in order around what is added later, and for misses', async () => {
    const app = router().get('/early', says('early')).use(wrap('a'), wrap('b'));
    const ask = await asking(app.get('/x', wrap('c'), wrap('d'), says('x')));
    expect(await ask.text('GET /x')).toBe('a(b(c(d(x))))');
    expect(await ask.text('GET /none')).toBe('a(b(miss))');
    expect(await ask.text('GET /early')).toBe('early');
  });

  test('a guard keeps the path, and its params do not reach the routes', async () => {
    const guard = (request, next) => ((request.state.saw = [request.path, request.params]), next(request));
    const show = (request) => json([request.state.saw, request.params]);
    const ask = await asking(router().use('/t/:team', guard).get('/t/:id/x', show).fallback(show));
    expect(await ask.json('GET /t/7/x')).toEqual([['/t/7/x', { team: '7' }], { id: '7' }]);
    expect(await ask.json('GET /t/7/y')).toEqual([['/t/7/y', { team: '7' }], {}]);
  });

  test.each([
    [{ path: '/b' }, 'path'],
    [{ method: 'PUT' }, 'method'],
    [{ host: 'other' }, 'host'],
  ])('next matches the later entries again after %o', async (changes, expected) => {
    const app = router()
      .get('/b', says('earlier'))
      .use((request, next) => next(request.with(changes)))
      .route({ host: 'other' }, says('host'))
      .get('/a', says('unchanged'))
      .get('/b', says('path'))
      .put('/a', says('method'));
    expect(await (await asking(app)).text('GET /a')).toBe(expected);
  });

  test('next() goes on with the same request, and can be called again', async () => {
    let calls = 0;
    const app = router()
      .use((_request, next) => (next(), next()))
      .get(
        '/',
        (_request, next) => next(),
        () => json(++calls),
      );
    expect(await (await asking(app)).json('GET /')).toBe(2);
  });

  test('next(error) does not go on', async () => {
    const ask = await asking(
      router()
        .use((_request, next) => next(new Error('no')))
        .get('/', says('in')),
    );
    expect(await ask.status('GET /')).toBe(500);
    expect(ask.server.errors[0].message).toMatch(/throw the error/);
  });

  test('one that declines without calling next is passed over; a miss from next is not run again', async () => {
    let calls = 0;
    const app = router()
      .use(
        () => undefined,
        async () => undefined,
      )
      .use(async (request, next) => (await Promise.resolve(), next(request)))
      .get('/', () => {
        calls++;
      });
    expect(await (await asking(app)).status('GET /')).toBe(404);
    expect(calls).toBe(1);
  });

  test('a throw, a rejection, a Response and a bad param all come back as replies', async () => {
    const app = router()
      .use(async (request, next) => json((await next(request)).status))
      .get('/throw', () => {
        throw new HttpError(409);
      })
      .get('/reject', () => Promise.reject(new Error('broken')))
      .get('/response', () => new Response(null, { status: 202 }))
      .get('/:param', place);
    const ask = await asking(app);
    const paths = ['/throw', '/reject', '/response', '/%FF'];
    expect(await Promise.all(paths.map((path) => ask.json(`GET ${path}`)))).toEqual([409, 500, 202, 400]);
  });
});

describe('mounts', () => {
  test.each([
    ['/m', '/m', '/m', '/'],
    ['/m/', '/m/', '/m', '/'],
    ['/m', '/m/a%20b/', '/m', '/a%20b/'],
    ['/m', '/m//a', '/m', '//a'],
    ['/a b/*', '/a%20b/c', '/a%20b', '/c'],
    ['/', '/x', '', '/x'],
  ])('%s splits %s', async (prefix, target, base, path) => {
    const ask = await asking(router().mount(prefix, place));
    expect(await ask.json(`GET ${target}`)).toMatchObject({ base, path });
  });

  test('params and patterns add up through mounts', async () => {
    const users = router()
      .use('/:id', (request, next) => next(request))
      .get('/', place)
      .get('/:id', place);
    const ask = await asking(
      router().mount('/t/:team', router().mount('/', router().mount('/users', users))),
    );
    expect(await ask.json('GET /t/a/users/7')).toEqual({
      base: '/t/a/users',
      path: '/7',
      route: '/t/:team/users/:id',
      params: { team: 'a', id: '7' },
      search: '',
    });
    expect(await ask.json('GET /t/a/users')).toMatchObject({ route: '/t/:team/users' });
  });

  test('a miss goes on with the request as it was', async () => {
    const ask = await asking(router().mount('/:m', router()).mount('/', router().get('/m/x', place)));
    expect(await ask.json('GET /m/x')).toEqual({
      base: '',
      path: '/m/x',
      route: '/m/x',
      params: {},
      search: '',
    });
  });

  test('by host or predicate, with middleware of its own', async () => {
    const app = router()
      .mount({ host: 'docs.example', path: '/v1' }, wrap('docs'), (request) => text(request.path))
      .mount({ when: (request) => request.query.has('beta') }, (request) => text(request.path));
    const ask = await asking(app);
    expect(await ask.text('GET /v1/a', { host: 'docs.example' })).toBe('docs(/a)');
    expect(await ask.text('GET /v1/a?beta')).toBe('/v1/a');
    expect(await ask.status('GET /v1/a')).toBe(404);
  });
});

describe('rewrites', () => {
  test.each([
    ['/old/:id', '/new/:id', '/old/a%2Fb%3F?x=1', '/new/a%2Fb%3F', '?x=1'],
    ['/old/*', '/new/*', '/old/a/%2525', '/new/a/%2525', ''],
    ['/tag/:tag', '/find?tag=:tag', '/tag/a&b=c+d?tag=z', '/find', '?tag=a%26b%3Dc%2Bd&tag=z'],
    [/^\/p-(.+)\.html$/, '/pages/$1', '/p-a%3Fb%23.html', '/pages/a%3Fb%23', ''],
    ['/old/:id', ({ params }) => `/n/${params.id * 2}`, '/old/4', '/n/8', ''],
    ['/old/:id', () => undefined, '/old/4', '/old/4', ''],
  ])('%s to %s', async (from, to, target, path, search) => {
    const ask = await asking(router().rewrite(from, to).fallback(place));
    expect(await ask.json(`GET ${target}`)).toEqual({ base: '', path, search, params: {} });
  });

  test('a group cannot climb out of the new path', async () => {
    const ask = await asking(
      router()
        .rewrite(/^\/p-(.+)$/, '/pages/$1')
        .fallback(place),
    );
    expect(await ask.status('GET /p-../secret')).toBe(400);
    expect(await ask.json('GET /p-..a')).toMatchObject({ path: '/pages/..a' });
  });

  test('each has one turn, in order', async () => {
    const app = router().rewrite('/a', '/b').rewrite('/b', '/a').rewrite('/*', '/x/*').fallback(place);
    expect(await (await asking(app)).json('GET /a')).toMatchObject({ path: '/x/a' });
  });

  test('a guard that was added earlier sees the rewritten path', async () => {
    const app = router().use('/admin', says('guard')).get('/admin', says('in')).rewrite('/door', '/admin');
    expect(await (await asking(app)).text('GET /door')).toBe('guard');
  });
});

describe('changes while serving', () => {
  test('routes come and go by method, pattern or function', async () => {
    const app = router();
    const ask = await asking(app);
    const [guard, last] = [wrap('guard'), says('last')];
    expect(await ask.status('GET /a')).toBe(404);
    app.use('/a', guard).route({ method: ['GET', 'PUT'], path: '/a' }, says('route'));
    app.mount('/a', says('mount')).rewrite('/b', '/a').fallback(last);
    expect(await ask.text('GET /b')).toBe('guard(route)');
    app.remove('get', '/a/').remove('/b');
    expect(await ask.text('GET /a')).toBe('guard(mount)');
    expect(await ask.text('PUT /a')).toBe('guard(route)');
    expect(await ask.text('GET /b')).toBe('last');
    app.remove('/a');
    expect(await ask.text('PUT /a')).toBe('guard(last)');
    app.remove(guard).remove(last);
    expect(await ask.status('GET /a')).toBe(404);
  });

  test('a request in flight keeps the routes that it began with', async () => {
    const [arrived, release] = [gate(), gate()];
    const app = router()
      .use(async (request, next) => (arrived.open(), await release, next(request.with({ path: '/b' }))))
      .get('/b', says('old'));
    const ask = await asking(app);
    const inFlight = ask.text('GET /a');
    await arrived;
    app.remove('/b').get('/b', says('new'));
    release.open();
    expect(await inFlight).toBe('old');
    expect(await ask.text('GET /a')).toBe('new');
  });
});
