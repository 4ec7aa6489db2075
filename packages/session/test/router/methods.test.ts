import { allowOnly, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { bareRequest } from '../support/bare-request.ts';

const ok = () => text('ok');
const stamp = async (request, next) => (await next(request))?.with({ headers: { 'X-Seen': 'yes' } });

test.each(['get', 'post', 'put', 'patch', 'delete', 'head', 'options'])(
  '%s() takes its method',
  async (name) => {
    const ask = await asking(router()[name]('/', ok));
    expect(await ask.status(`${name.toUpperCase()} /`)).toBe(200);
    expect(await ask.status('TRACE /')).not.toBe(200);
  },
);

test('HEAD, OPTIONS and 405 are automatic', async () => {
  const ask = await asking(router().get('/a', ok).put('/:any', ok));
  const allow = 'GET, HEAD, PUT, OPTIONS';
  expect(await ask('HEAD /a')).toMatchObject({ status: 200, text: '', headers: { 'content-length': '2' } });
  expect(await ask('OPTIONS /a')).toMatchObject({ status: 204, headers: { allow } });
  expect(await ask('POST /a')).toMatchObject({ status: 405, headers: { allow } });
  expect(await ask.status('POST /a/b')).toBe(404);
});

test('a 405 waits for later routes and mounts, is merged with theirs, and outranks the fallback', async () => {
  const app = router()
    .get('/a', ok)
    .mount('/', router().use(stamp).put('/a', ok))
    .use((request) => (request.path === '/a' ? allowOnly(request.method, ['PATCH']) : undefined))
    .all('/a', async (request) => allowOnly(request.method, ['DELETE']))
    .post('/a', ok)
    .fallback(() => text('fallback'));
  const ask = await asking(app);
  expect(await ask.text('POST /a')).toBe('ok');
  expect(await ask('TRACE /a')).toMatchObject({
    status: 405,
    headers: { allow: 'GET, HEAD, PUT, PATCH, DELETE, POST, OPTIONS', 'x-seen': 'yes' },
  });
  expect(await ask.text('TRACE /b')).toBe('fallback');
});

test('middleware sees the 405 of a route that came before it', async () => {
  const ask = await asking(router().get('/a', ok).use(stamp));
  expect(await ask('POST /a')).toMatchObject({ status: 405, headers: { 'x-seen': 'yes' } });
});

test("a handler's own 405 is final", async () => {
  const app = router().all('/a', () => text('mine', { status: 405 }));
  expect(await (await asking(app.post('/a', ok))).text('POST /a')).toBe('mine');
});

test('a route with the right method that declines makes a miss', async () => {
  const app = router()
    .put('/a', ok)
    .get('/a', () => undefined)
    .post('/a', ok);
  const ask = await asking(app);
  expect(await ask.status('GET /a')).toBe(404);
  app.fallback(ok);
  expect(await ask.text('GET /a')).toBe('ok');
});

test('routes that show no target do not turn a 404 into a 405', async () => {
  const app = router()
    .options('/*', ok)
    .route({ method: 'PURGE' }, ok)
    .route({ method: 'PUT', host: 'b', path: '/' }, ok);
  expect(await (await asking(app)).status('GET /')).toBe(404);
});

test.each([
  ['OPTIONS', '*'],
  ['CONNECT', 'example.com:443'],
])('%s %s passes plain middleware, and matches no pattern', (method, target) => {
  const seen = [];
  const note = (name) => (request, next) => (seen.push(name), next(request));
  const app = router().use(note('plain')).use('/', note('prefix')).rewrite('/*', '/x');
  app.all('/*', ok).all(/.*/, ok).mount('/', ok).fallback(ok);
  expect(app(bareRequest(method, target))).toBeUndefined();
  expect(seen).toEqual(['plain']);
  expect(app.route({ method }, ok)(bareRequest(method, target))).toMatchObject({ body: 'ok' });
});
