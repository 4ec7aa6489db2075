import assert from 'node:assert/strict';
import { json } from '@quayside/http-core';
import { router, serve } from '@quayside/session';

export const app = router().get('/users/:id', (request) => {
  // @ts-expect-error The pattern has no such name, which only real types can tell.
  assert.equal(request.params.name, undefined);
  return json({ id: request.params.id });
});

void serve(app, { port: 0 }).then(async (server) => {
  assert.deepEqual(await (await fetch(`${server.url}/users/7`)).json(), { id: '7' });
  await server.close();
});
