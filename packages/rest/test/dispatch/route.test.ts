import { HttpError } from '@quayside/http-core';
import { router } from '@quayside/session';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { clientFor } from '../support/client.ts';

const route = ({ request }) => request.route;
const refuse = () => {
  throw new HttpError(401);
};
const item = resource()
  .get(route)
  .action('PUT', 'retry', route)
  .child('lines', resource().get(route))
  .child('odd', (odd) => odd.choose(() => resource().child('deep', resource().get(route))));
const folder = resource().get(route);
folder.each('name', String, folder);
const api = rest({
  items: resource().each('id', (id) => (id === 'gone' ? undefined : id), item),
  admin: resource().guard(refuse).each('user', String, resource().get(route)),
  pages: resource().catchAll().get(route),
  log: resource().get({ query: z.object({ action: z.string() }) }, route),
  folder,
});

test.each([
  ['GET /t/a/api/items/7', 200, '/items/:id'],
  ['GET /t/a/api/items/7/lines/', 200, '/items/:id/lines'],
  ['PUT /t/a/api/items/7/retry', 200, '/items/:id/retry'],
  ['PUT /t/a/api/items/7?action=retry', 200, '/items/:id/retry'],
  ['GET /t/a/api/items/7/odd/deep', 200, '/items/:id/odd/deep'],
  ['GET /t/a/api/pages/x/y', 200, '/pages/*'],
  ['GET /t/a/api/log?action=x', 200, '/log'],
  ['GET /t/a/api/openapi.json', 200, '/openapi.json'],
  ['GET /t/a/api', 200, ''],
  [`GET /t/a/api/folder${'/x'.repeat(50)}`, 200, `/folder${'/:name'.repeat(31)}/*`],
  ['GET /t/a/api/admin/7', 401, '/admin/:user'],
  ['GET /t/a/api/items/gone/lines', 404, '/items/:id/lines'],
  ['GET /t/a/api/items/7?action=secret', 404, '/items/:id'],
  ['GET /t/a/api/items/7/secret', 404, '/items/:id/*'],
  ['GET /t/a/api/secret', 404, '/*'],
])('%s is %i, and every view has its route', async (line, status, pattern) => {
  let outer;
  const app = router()
    .use((request, next) => next((outer = request)))
    .mount('/t/:team/api', api);
  const answer = await clientFor(app)(line);
  expect([answer.status, outer.route]).toEqual([status, `/t/:team/api${pattern}`]);
  if (typeof answer.value === 'string') expect(answer.value).toBe(outer.route);
});

test('a tree that is not mounted has routes too', async () => {
  expect(await api.call('GET', '/items/7')).toBe('/items/:id');
  expect(await rest(resource().get(route)).call('GET', '/')).toBe('/');
});

test('a resource that is attached in several places has the route of each', async () => {
  const shared = resource().get(route);
  const tree = rest(resource().child('id', shared).child('b', shared).each('id', String, shared));
  const routes = [];
  for (const path of ['/id', '/7', '/b', '/id']) routes.push(await tree.call('GET', path));
  expect(routes).toEqual(['/id', '/:id', '/b', '/id']);
});
