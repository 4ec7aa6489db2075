import { compress, router } from '@quayside/session';
import { expect, test, vi } from 'vitest';
import { resource, rest, result } from '../../src/index.ts';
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

test.each(['w/"2"', 'x"2"', 'W/W/"2"'])('%s is not an entity tag, and matches nothing', async (field) => {
  const { ask } = note(2);
  expect((await ask('GET /', { headers: { 'if-none-match': field } })).status).toBe(200);
  expectProblem(await ask('PUT /', { headers: { 'if-match': field } }), 412, 'PRECONDITION_FAILED');
});

test('If-Match on a read names the representation, not only the version', async () => {
  const { ask } = note(1);
  const headers = { 'if-match': '"1+application/yaml"' };
  expect((await ask('GET /', { accept: 'application/yaml', headers })).status).toBe(200);
  expectProblem(await ask('GET /', { headers }), 412, 'PRECONDITION_FAILED');
});

test.each([
  [{ 'if-match': '"0+application/xml", "1+application/ld+json"' }, 204],
  [{ 'if-match': '"0+application/xml", "1"' }, 204],
  [{ 'if-match': 'W/"1+application/xml"' }, 412],
  [{ 'if-none-match': '"0+application/xml", W/"1+application/xml"' }, 412],
  [{ 'if-none-match': '"0+application/xml"' }, 204],
  [{ 'if-match': '"1"', 'if-none-match': '"1"' }, 412],
  [{ 'if-unmodified-since': 'Sun, 06 Nov 1994 08:49:37 GMT' }, 204],
])('a write with %j gets %i, whatever format it accepts', async (headers, status) => {
  for (const accept of ['application/json', 'application/yaml'])
    expect((await note(1).ask('PUT /', { accept, headers })).status).toBe(status);
});

test('a version is spelt as a URI component, and may hold a lone surrogate', async () => {
  const ascii = String.fromCharCode(...Array(128).keys());
  const { ask } = note(`${ascii}\ud83d`);
  const etag = (await ask('GET /')).headers.get('etag');
  expect(etag).toBe(`"${encodeURIComponent(ascii)}%EF%BF%BD"`);
  expect((await ask('PUT /', { headers: { 'if-match': etag } })).status).toBe(204);
});

test.each([
  [{ status: 200 }, '"1"'],
  [{ status: 404 }, null],
  [{ headers: { ETag: '"own"' } }, '"own"'],
])('the tag goes only on a 200 that has none: %j', async (init, etag) => {
  const root = resource()
    .version(() => 1)
    .get(() => result('text', init));
  expect((await clientFor(rest(root))('GET /')).headers.get('etag')).toBe(etag);
});
