import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { HttpError, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { expect, onTestFinished, test, vi } from 'vitest';
import { asking } from '../support/asking.ts';
import { bareRequest } from '../support/bare-request.ts';

const ok = () => text('ok');
const decline = () => undefined;
const ownRouting = (request) => {
  request.with({ route: `${request.baseRoute}/items/:id` });
  return request.path === '/items/1' ? ok() : undefined;
};
const twice = async (request, next) => {
  await next(request);
  return next(request);
};

const routes = router()
  .get('/users/:id', ok)
  .get('/fails/:id', () => Promise.reject(new HttpError(409)))
  .get('/first/:a', decline)
  .get('/first/:b', async () => undefined)
  .get('/first/*', ok)
  .get('/declines/:a', async () => undefined)
  .get('/unnamed/:a', decline)
  .route({ when: ({ path }) => path.startsWith('/unnamed') }, ok)
  .mount('/t/:team', router().mount('/', router().mount('/users', router().get('/:id', ok))))
  .get('/t/:other/late', ok)
  .mount('/static', ok)
  .mount('/guarded', () => text('no', { status: 401 }), router().get('/:id', ok))
  .mount('/spa', router().get('/:page', decline).fallback(ok))
  .mount('/own/:version', ownRouting)
  .mount('/retried/:n', twice, router().get('/:id', ok))
  .rewrite('/old/:id', '/users/:id');

test.each([
  ['GET /users/7', 200, '/users/:id'],
  ['GET /old/7', 200, '/users/:id'],
  ['GET /fails/7', 409, '/fails/:id'],
  ['GET /first/7', 200, '/first/*'],
  ['GET /declines/7', 404, undefined],
  ['GET /unnamed/7', 200, '/app'],
  ['GET /nowhere', 404, undefined],
  ['PUT /users/7', 405, undefined],
  ['GET /t/a/users/7', 200, '/t/:team/users/:id'],
  ['PUT /t/a/users/7', 405, undefined],
  ['GET /t/a/users/7/8', 404, undefined],
  ['GET /t/a/late', 200, '/t/:other/late'],
  ['GET /static/a.css', 200, '/static'],
  ['GET /guarded/7', 401, '/guarded'],
  ['GET /spa/page', 200, '/spa'],
  ['GET /own/2/items/1', 200, '/own/:version/items/:id'],
  ['GET /own/2/items/2', 404, undefined],
  ['GET /retried/1/7', 200, '/retried/:n/:id'],
])('%s is a %d, and every view has the route %s', async (line, status, pattern) => {
  const seen = {};
  const onEnd = ({ request }) => (seen.channel = request.route);
  subscribe('quayside:request:end', onEnd);
  onTestFinished(() => unsubscribe('quayside:request:end', onEnd));
  const outer = async (request, next) => {
    const aside = request.with({ method: 'PATCH' });
    request.onDone(() => (seen.done = request.route));
    const answer = await next(request.with({ headers: { 'X-Seen': '1' } }));
    Object.assign(seen, { after: request.route, aside: aside.route, spread: { ...request }.route });
    return answer;
  };
  const ask = await asking(router().use(outer).mount('/app', routes));

  expect(await ask.status(line.replace(' ', ' /app'))).toBe(status);
  const route = pattern === undefined || pattern === '/app' ? pattern : `/app${pattern}`;
  await vi.waitFor(() =>
    expect(seen).toStrictEqual({ after: route, aside: route, spread: route, done: route, channel: route }),
  );
});

test('a handler that mounts by hand gives the pattern of its base', () => {
  const inner = router().get('/:id', (request) => text(request.route));
  const under = (changes) =>
    inner(bareRequest('GET', '/t/a/7').with({ base: '/t/a', path: '/7', ...changes }));
  expect(under({ route: '/t/:team' }).body).toBe('/t/:team/:id');
  expect(under({}).body).toBe('/t/a/:id');
});

test('a request that is wrapped or spread is routed, and names the route of the original', () => {
  const delegates = (request) => ({
    with: { value: (changes) => request.with(changes) },
    connection: { value: request.connection },
    host: { value: request.host },
  });
  const wrappers = [
    (request) => Object.defineProperties({ ...request }, delegates(request)),
    (request) => Object.create(request, delegates(request)),
  ];
  for (const wrap of wrappers) {
    const request = bareRequest('GET', '/m/first/7');
    const app = router()
      .use((given, next) => next(wrap(given)))
      .mount('/:m', (given, next) => next(wrap(given)), router().get('/:a/7', decline).get('/:b/:c', ok));
    expect(app(request).body).toBe('ok');
    expect(request.route).toBe('/:m/:b/:c');
  }
});
