import { compress, router } from '@quayside/session';
import { expect, test, vi } from 'vitest';
import { resource, rest } from '../../src/index.ts';
import { clientFor, expectProblem, listen } from '../support/client.ts';

function note(revision) {
  const read = vi.fn(() => ({ text: 'x'.repeat(5000) }));
  const write = () => void (revision = (revision ?? 0) + 1);
  const api = rest(
    resource()
      .version(() => revision)
      .get(read)
      .put(write)
      .action('POST', 'touch', write)
      .action('GET', 'log', read),
  );
  return { api, ask: clientFor(api), read };
}

test.each(['"1"', 'W/"1"', '"0", "1"', '*'])(
  'If-None-Match: %s gets 304, and the handler does not run',
  async (field) => {
    const { ask, read } = note(1);
    const { status, headers } = await ask('GET /', { headers: { 'if-none-match': field } });
    expect([status, headers.get('etag'), headers.get('vary')]).toEqual([304, '"1"', 'Accept']);
    expect(read).not.toHaveBeenCalled();
  },
);

test('each format has its own tag, and any of them serves for a write', async () => {
  const { ask } = note(1);
  const yaml = await ask('GET /', { accept: 'application/yaml', headers: { 'if-none-match': '"1"' } });
  expect([yaml.status, yaml.headers.get('etag')]).toEqual([200, '"1+application/yaml"']);
  expect((await ask('PUT /', { headers: { 'if-match': yaml.headers.get('etag') } })).status).toBe(204);
});

test.each(['"1"', 'W/"2"', '2', '"22"'])('If-Match: %s gets 412, and nothing changes', async (field) => {
  const { ask } = note(2);
  for (const line of ['PUT /', 'POST /touch', 'GET /']) {
    expectProblem(await ask(line, { headers: { 'if-match': field } }), 412, 'PRECONDITION_FAILED');
  }
  expect((await ask('GET /')).headers.get('etag')).toBe('"2"');
});

test('of writers that race from one version, one wins', async () => {
  const { ask } = note(1);
  const answers = await Promise.all(
    [1, 2, 3].map((json) => ask('PUT /', { json, headers: { 'if-match': '"1"' } })),
  );
  expect(answers.filter(({ status }) => status === 204)).toHaveLength(1);
});

test('If-None-Match: * creates only what does not exist', async () => {
  const { ask } = note(undefined);
  expect((await ask('PUT /', { headers: { 'if-match': '*' } })).status).toBe(412);
  expect((await ask('PUT /', { headers: { 'if-none-match': '*' } })).status).toBe(204);
  expect((await ask('PUT /', { headers: { 'if-none-match': '*' } })).status).toBe(412);
});

test('any text or date can be a version', async () => {
  expect((await note('a "b"\r\n+ü').ask('GET /')).headers.get('etag')).toBe('"a%20%22b%22%0D%0A%2B%C3%BC"');
  expect((await note(new Date(1500)).ask('GET /')).headers.get('etag')).toBe('"1500"');
});

test('an action that reads is not covered by the version', async () => {
  const { status, headers } = await note(1).ask('GET /log', { headers: { 'if-none-match': '"1"' } });
  expect([status, headers.get('etag')]).toEqual([200, null]);
});

test('tags still hold behind compression', async () => {
  const url = await listen(router().use(compress()).mount('/', note(1).api));
  const { headers } = await fetch(url);
  expect(headers.has('content-encoding')).toBe(true);
  expect(
    (await fetch(url, { headers: { 'if-none-match': headers.get('etag'), 'cache-control': 'max-age=0' } }))
      .status,
  ).toBe(304);
  expect((await fetch(url, { method: 'PUT', headers: { 'if-match': headers.get('etag') } })).status).toBe(
    204,
  );
});
