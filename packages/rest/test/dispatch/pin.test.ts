import { once } from 'node:events';
import { Agent, request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { HttpError } from '@quayside/http-core';
import { router } from '@quayside/session';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { resource, rest } from '../../src/index.ts';
import { clientFor, listen } from '../support/client.ts';

function connect(url) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const ask = async (method, path, headers?) => {
    const [response] = await once(httpRequest(url + path, { agent, method, headers }).end(), 'response');
    return [response.statusCode, JSON.parse((await text(response)) || 'null')];
  };
  return Object.assign(ask, { close: () => agent.destroy() });
}

function databases() {
  const onClose = vi.fn();
  const load = vi.fn((name) => ({ name, steps: 0 }));
  const transaction = resource()
    .action('POST', 'step', ({ item }) => ++item.steps)
    .action('POST', 'commit', ({ unpin }) => unpin());
  const database = resource()
    .action('POST', 'begin', ({ pin }) => pin({ resource: transaction, onClose }))
    .action('POST', 'hold', ({ pin }) => pin())
    .get(({ item }) => ++item.steps);
  const db = resource()
    .guard(({ request }) => {
      if (request.headers.has('banned')) throw new HttpError(403);
    })
    .each('name', load, database);
  return { api: rest({ db }), onClose, load };
}

describe.each([
  ['alone', '', (api) => api],
  ['in nested mounts', '/v1/api', (api) => router().mount('/v1', router().mount('/api', api))],
])('%s', (_, base, host) => {
  test('a pinned connection keeps its item and its resource, until it is released', async () => {
    const { api, load, onClose } = databases();
    const url = (await listen(host(api))) + base;
    const [ask, other] = [connect(url), connect(url)];
    expect(await ask('POST', '/db/a%20b/begin')).toEqual([204, null]);
    expect(await ask('POST', '/db/a%20b/step')).toEqual([200, 1]);
    expect(await ask('POST', '/db/a%20b?action=step')).toEqual([200, 2]);
    expect(load).toHaveBeenCalledOnce();
    expect(await ask('POST', '/db/a%20b/step', { banned: 'yes' })).toMatchObject([403, {}]);
    expect(await ask('GET', '/db/c')).toMatchObject([
      409,
      { code: 'CONNECTION_PINNED', pinnedTo: `${base}/db/a%20b` },
    ]);
    expect(await other('POST', '/db/a%20b/step')).toMatchObject([404, {}]);
    expect(await ask('POST', '/db/a%20b/commit')).toEqual([204, null]);
    expect(await ask('GET', '/db/c')).toEqual([200, 1]);

    // The second pin shows when the close has been seen, and that the first is no longer told.
    await ask('POST', '/db/c/begin');
    ask.close();
    await vi.waitFor(() => expect(onClose).toHaveBeenCalled(), 10_000);
    expect(onClose).toHaveBeenCalledOnce();
  });

  test('a resource can pin to itself, once', async () => {
    const ask = connect((await listen(host(databases().api))) + base);
    await ask('POST', '/db/a/hold');
    expect([await ask('GET', '/db/a'), await ask('GET', '/db/a')]).toEqual([
      [200, 1],
      [200, 2],
    ]);
    expect(await ask('POST', '/db/a/hold')).toMatchObject([409, { code: 'CONNECTION_PINNED' }]);
  });
});

test('a host that cannot pin says so', async () => {
  const onError = vi.fn();
  expect((await clientFor(databases().api, { onError })('POST /db/a/begin')).status).toBe(500);
  expect(onError.mock.calls[0][0].code).toBe('UNSUPPORTED_BY_HOST');
});
