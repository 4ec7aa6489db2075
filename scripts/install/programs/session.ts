import assert from 'node:assert/strict';
import { json } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { proxy } from '@quayside/session/gateway';

export const app = router().get('/users/:id', (request) => {
  // @ts-expect-error The pattern has no such name, which only real types can tell.
  assert.equal(request.params.name, undefined);
  return json({ id: request.params.id });
});

const origin = await serve(app, { port: 0 });
const gateway = await serve(proxy(origin.url), { port: 0 });
assert.deepEqual(await (await fetch(`${gateway.url}/users/7`)).json(), { id: '7' });
await gateway.close();
await origin.close();
