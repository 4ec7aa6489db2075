import { HttpError, redirect, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { resource, rest, result } from '../../src/index.ts';
import { clientFor, createLogger, expectProblem } from '../support/client.ts';

const item = (child) => child.get(({ item }) => item);

describe('the tree', () => {
  test('a handler has the items of its ancestors, from loaders of any kind', async () => {
    // oxlint-disable-next-line unicorn/no-thenable
    const thenable = (value) => ({ then: (resolve) => resolve(value) });
    const leaf = resource().get(({ item, items, params, ancestors }) => ({ item, items, params, ancestors }));
    const middle = resource().each('b', z.number(), async (b) => b * 2, resource().each('c', thenable, leaf));
    const ask = clientFor(rest(resource().each('a', (a) => a.toUpperCase(), middle)));
    expect((await ask('GET /gr%C3%BC%2F/4/x/')).value).toEqual({
      item: 'x',
      items: { a: 'GRÜ/', b: 8, c: 'x' },
      params: { a: 'grü/', b: 4, c: 'x' },
      ancestors: ['GRÜ/', 8],
    });
    expectProblem(await ask('GET /a/four/x'), 422, 'VALIDATION_FAILED', {
      errors: [{ in: 'params', pointer: '/b' }],
    });
    expectProblem(await ask('GET /%FF'), 400, 'INVALID_TARGET');
  });

  test('only undefined and null from a loader are a 404', async () => {
    const found = { zero: 0, no: false, empty: '', nil: null };
    const ask = clientFor(rest(resource().each('id', (id) => found[id], item)));
    for (const id of ['zero', 'no', 'empty']) expect((await ask(`GET /${id}`)).value).toBe(found[id]);
    for (const id of ['nil', 'other']) expectProblem(await ask(`GET /${id}`), 404, 'NO_SUCH_RESOURCE');
  });

  test('a loader gets the request, the arguments and the remaining segments', async () => {
    const load = (id, { request, args, segments }) => ({ id, method: request.method, args, segments });
    const ask = clientFor(
      rest(resource().each('id', load, (one) => one.catchAll().action('PUT', 'go', ({ item }) => item))),
    );
    expect((await ask('PUT /7/a/b?x=query&action=go', { json: { x: 'body', y: 2 } })).value).toEqual({
      id: '7',
      method: 'PUT',
      args: { x: 'query', y: 2 },
      segments: ['a', 'b'],
    });
  });

  test('a missing item outranks a bad body', async () => {
    const ask = clientFor(
      rest(
        resource().each(
          'id',
          (id) => (id === '7' ? id : undefined),
          resource().put(() => {}),
        ),
      ),
    );
    const bad = { type: 'application/json', body: '{' };
    expectProblem(await ask('PUT /8', bad), 404, 'NO_SUCH_RESOURCE');
    expectProblem(await ask('PUT /7', bad), 400, 'INVALID_JSON');
  });

  test('resources can be added while serving', async () => {
    const shop = resource();
    const api = rest({ shop });
    const ask = clientFor(api);
    expect((await ask('GET /shop/cart')).status).toBe(404);
    shop.child(
      'cart',
      resource().get(() => 'cart'),
    );
    api.root.child(
      'help',
      resource().get(() => 'help'),
    );
    expect((await ask('GET /shop/cart')).value).toBe('cart');
    expect((await ask('GET /')).value.children).toEqual(['shop', 'help']);
    expect((await ask('GET /openapi.json')).value.paths).toHaveProperty(['/help']);
  });

  test('a tree recurses as deep as a path can go', async () => {
    const level = resource().get(({ item }) => item);
    level.each('step', (_, { item }) => item + 1, level);
    expect((await clientFor(rest(level.for(0)))(`GET ${'/a'.repeat(7000)}`)).value).toBe(7000);
  });

  test('a resource can be chosen at run time, and both have their guards run', async () => {
    const seen = [];
    const file = resource()
      .guard(() => void seen.push('file'))
      .put(({ item, body }) => [item, body]);
    const entry = resource()
      .guard(() => void seen.push('entry'))
      .choose(async ({ item }) => (item.endsWith('.txt') ? file.for(item.length) : undefined))
      .get(() => 'folder');
    const ask = clientFor(rest(resource().each('name', String, entry)));
    expect((await ask('PUT /a.txt', { json: 1 })).value).toEqual([5, 1]);
    expect(seen).toEqual(['entry', 'file']);
    expect((await ask('GET /a')).value).toBe('folder');
  });

  test('a choice that is no resource, or that never ends, is a 500', async () => {
    const logger = createLogger();
    const ping = resource();
    ping.choose(() => resource().choose(() => ping));
    const ask = clientFor(rest({ ping, odd: resource().choose(() => 7) }), { logger });
    expect([(await ask('GET /ping')).status, (await ask('GET /odd')).status]).toEqual([500, 500]);
    expect(logger.error.mock.calls.map(([{ err }]) => err.code)).toEqual([
      'INVALID_CHOICE',
      'INVALID_CHOICE',
    ]);
  });

  test.each(['__proto__', 'constructor', 'toString'])('the segment %s is only data', async (name) => {
    const ask = clientFor(
      rest({ fixed: resource().get(() => 1), open: resource().each('id', String, item) }),
    );
    expectProblem(await ask(`GET /${name}`), 404, 'NO_SUCH_RESOURCE');
    expectProblem(await ask(`GET /fixed?action=${name}`), 404, 'NO_SUCH_ACTION');
    expect((await ask(`GET /open/${name}`)).value).toBe(name);
  });
});

describe('guards', () => {
  test('cover all below them, before any loader, body or list of names', async () => {
    const load = vi.fn(String);
    const admin = resource()
      .guard(async ({ request }) => {
        if (!request.headers.has('key')) throw new HttpError(401);
      })
      .guard(({ request }) => (request.headers.get('key') === 'old' ? redirect('/renew') : undefined))
      .each('id', load, item);
    const ask = clientFor(rest({ admin }));
    for (const line of ['GET /admin', 'GET /%61dmin/7', 'OPTIONS /admin/7', 'GET /admin/7/none']) {
      expectProblem(await ask(line), 401, 'UNAUTHORIZED');
    }
    expect((await ask('PUT /admin/7', { type: 'application/json', body: '{' })).status).toBe(401);
    expect((await ask('GET /admin/7', { headers: { key: 'old' } })).status).toBe(302);
    expect(load).not.toHaveBeenCalled();
    expect((await ask('GET /admin/7', { headers: { key: 'new' } })).value).toBe('7');
  });

  test.each([true, false, null])('that return %s admit nobody', async (verdict) => {
    expect((await clientFor(rest(resource().guard(() => verdict)))('GET /')).status).toBe(500);
  });
});

describe('methods and actions', () => {
  const job = resource()
    .get(() => ({ id: 1 }))
    .delete(() => {})
    .action('PUT', 'retry', ({ args, query, body }) => ({ args, query, body }))
    .action('GET', 'log', () => text('log', { status: 203 }))
    .action('GET', 'web', () => new Response('web'))
    .action('POST', 'copy', () =>
      result({ id: 2 }, { status: 201, headers: { Location: '/2', Vary: 'Cookie' } }),
    )
    .child('owner', resource());
  const ask = clientFor(rest({ job }));

  test.each(['/job/retry?a=1&a=2', '/job?a=1&action=retry&a=2', '/job/retry?action=retry&a=1&a=2'])(
    'PUT %s',
    async (target) => {
      const body = { a: 0, b: 0, action: 'other' };
      expect((await ask(`PUT ${target}`, { json: body })).value).toEqual({
        args: { a: ['1', '2'], b: 0 },
        query: { a: ['1', '2'] },
        body,
      });
    },
  );

  test.each(['/job/retry?action=log', '/job?action=retry&action=log'])(
    '%s names two actions',
    async (target) => {
      expectProblem(await ask(`PUT ${target}`), 400, 'AMBIGUOUS_ACTION');
    },
  );

  test('a handler returns a value, nothing, a reply or a result', async () => {
    expect(await ask('GET /job')).toMatchObject({ status: 200, type: 'application/json; charset=utf-8' });
    expect(await ask('DELETE /job', { type: 'application/json' })).toMatchObject({ status: 204, text: '' });
    expect(await ask('GET /job/log', { accept: 'image/png' })).toMatchObject({ status: 203, text: 'log' });
    expect((await ask('GET /job/web')).text).toBe('web');
    const { status, headers, text: content } = await ask('POST /job/copy', { accept: 'application/yaml' });
    expect([status, headers.get('location'), headers.get('vary'), content]).toEqual([
      201,
      '/2',
      'Cookie, Accept',
      'id: 2\n',
    ]);
  });

  test('HEAD, OPTIONS and 405 are automatic', async () => {
    const head = await ask('HEAD /job');
    expect([head.status, head.headers.get('content-length'), head.text]).toEqual([200, '8', '']);
    const allowed = async (line) => {
      const { status, headers } = await ask(line);
      return [status, headers.get('allow')];
    };
    expect(await allowed('OPTIONS /job')).toEqual([204, 'GET, HEAD, DELETE, OPTIONS']);
    expect(await allowed('POST /job')).toEqual([405, 'GET, HEAD, DELETE, OPTIONS']);
    expect(await allowed('GET /job?action=retry')).toEqual([405, 'PUT, OPTIONS']);
    expect(await allowed('POST /')).toEqual([405, 'GET, HEAD, OPTIONS']);
  });

  test('a later route may take a method that the tree lacks', async () => {
    const app = router()
      .mount('/', rest({ job }))
      .post('/job', () => text('later'));
    expect((await clientFor(app)('POST /job')).text).toBe('later');
  });

  test('a 404 names what does exist', async () => {
    const names = { children: ['owner'], actions: ['retry', 'log', 'web', 'copy'] };
    expectProblem(await ask('GET /job/nothing/below'), 404, 'NO_SUCH_RESOURCE', names);
    expectProblem(await ask('PUT /job?action=nothing'), 404, 'NO_SUCH_ACTION', names);
    expect((await ask('GET /job/no%20thing')).value.detail).toBe('There is no "no thing" in /job');
    expect((await ask('GET /job?action=x')).value.detail).toBe('/job has no action "x"');
  });

  test('a resource can supply the names, or replace the reply', async () => {
    const queues = resource()
      .names(async ({ request }) => ({ children: [request.query.get('user')] }))
      .notFound(({ segments }) => (segments[0] === 'old' ? redirect(`/${segments.join('-')}`) : undefined))
      .action('POST', 'purge', () => {});
    const client = clientFor(rest({ queues }));
    expectProblem(await client('GET /queues/x?user=ada'), 404, 'NO_SUCH_RESOURCE', {
      children: ['ada'],
      actions: ['purge'],
    });
    expect((await client('GET /queues/old/1')).headers.get('location')).toBe('/old-1');
  });

  test('a throw shows the client nothing', async () => {
    const broken = resource().get(() => Promise.reject(new Error('password')));
    const answer = await clientFor(rest(broken))('GET /');
    expectProblem(answer, 500, 'INTERNAL_SERVER_ERROR');
    expect(answer.text).not.toContain('password');
  });
});

test("a body that was read for a loader still has the limit of the chosen resource's handler", async () => {
  const chosen = resource().post({ maxBodySize: 12 }, ({ body }) => body);
  const load = vi.fn((id) => id);
  const ask = clientFor(rest(resource().each('id', load, (entry) => entry.choose(() => chosen))));
  expect((await ask('POST /1', { json: { a: 'four' } })).value).toEqual({ a: 'four' });
  expectProblem(await ask('POST /1', { json: { a: 'seven' } }), 413, 'BODY_TOO_LARGE');
  expect(load).toHaveBeenLastCalledWith('1', expect.objectContaining({ args: { a: 'seven' } }));
});
