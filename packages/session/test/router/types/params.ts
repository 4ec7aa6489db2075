import { type Handler, type Middleware, type Params, json } from '@quayside/http-core';
import { expectTypeOf } from 'vitest';
import { router } from '../../../src/router/router.ts';
import type { PathParams } from '../../../src/router/types.ts';

declare const middleware: Middleware;
declare const handler: Handler;
declare const needsId: Handler<{ id: string }>;
declare const computed: string;

expectTypeOf<PathParams<'/a/:b/c:d/*'>>().toEqualTypeOf<{ readonly b: string; readonly '*': string }>();

const members = router<{ team: string }>().get('/:id', ({ params }) => {
  expectTypeOf(params).toEqualTypeOf<{ readonly team: string; readonly id: string }>();
  return json(params);
});

export const app: Handler = router()
  .use(middleware, (request, next) => next(request))
  .use('/teams/:team/*', (request, next) => {
    expectTypeOf(request.params).toEqualTypeOf<{ readonly team: string }>();
    return next(request);
  })
  .get(
    '/users/:id/*',
    middleware,
    async (request, next) => (request.params.id === 'me' ? undefined : next(request)),
    ({ params }) => {
      expectTypeOf(params).toEqualTypeOf<{ readonly id: string; readonly '*': string }>();
      return json(params);
    },
  )
  .route({ method: ['PUT'], path: '/users/:id' }, ({ params }) => json(params.id.length))
  .route({ host: 'example.com', when: (request) => request.hasBody }, middleware, handler)
  .post(computed, ({ params }) => void expectTypeOf(params).toExtend<Params>())
  .post(/^\/(?<id>\d+)$/, ({ params }) => void expectTypeOf(params.id).toEqualTypeOf<string | undefined>())
  .put('/users/:id', needsId)
  .all('/any/:thing', handler)
  .mount('/teams/:team', middleware, members)
  .mount({ host: 'example.com' }, handler)
  .rewrite('/people/:id', ({ params }) => `/users/${params.id.trim()}`)
  .fallback(middleware, handler)
  .remove(middleware)
  .remove(needsId)
  .remove('GET', '/users/:id');

// @ts-expect-error The pattern has no such param.
router().get('/users/:id', ({ params }) => json(params.name));
// @ts-expect-error The handler needs a param that the pattern lacks.
router().get('/users/:name', needsId);
// @ts-expect-error A route ends in a handler.
router().get('/users', middleware);
// @ts-expect-error A handler gives a reply.
router().get('/users', () => 'text');
