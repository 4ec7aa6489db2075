import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { json } from '@quayside/http-core';
import { router } from '@quayside/session';
import { bodyLimit } from '@quayside/session/middleware';
import { expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { dial, post } from '../support/wire-client.ts';

const whole = async (request) => json((await request.bytes()).length);
const streamed = async (request) => json((await buffer(request.stream())).length);
const app = router()
  .use(bodyLimit(100))
  .post('/whole', whole)
  .post('/streamed', streamed)
  .post('/large', bodyLimit(5000), whole)
  .post('/flat', bodyLimit({ maxDepth: 1 }), async (request) => json(await request.json()));

test.each(['/whole', '/streamed'])('%s is limited, however the body is sent', async (path) => {
  const ask = await asking(app);
  for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
    expect(await ask.json(`POST ${path}`, headers, 'x'.repeat(100))).toBe(100);
    expect(await ask.status(`POST ${path}`, headers, 'x'.repeat(101))).toBe(413);
  }
  expect(await ask.status(`POST ${path}`, { 'content-encoding': 'gzip' }, gzipSync('x'.repeat(101)))).toBe(
    413,
  );
});

test("a route can raise the router's limit and the server's", async () => {
  const ask = await asking(app, { maxBodySize: 10 });
  expect(await ask.json('POST /large', {}, 'x'.repeat(5000))).toBe(5000);
});

test('an object changes only the limits that it names', async () => {
  const ask = await asking(app);
  expect(await ask.json('POST /flat', {}, '[[1]]')).toMatchObject({ code: 'NESTING_TOO_DEEP' });
  expect(await ask.status('POST /flat', {}, '1'.repeat(101))).toBe(413);
});

test('a body that is declared too large is not invited', async () => {
  const { server } = await asking(app);
  const client = dial(server, post('/whole', 'Expect: 100-continue\r\nContent-Length: 101\r\n'));
  await client.ended;
  expect(client.text).toMatch(/^HTTP\/1.1 413/);
});

test.each(['1mb', -1, Number.NaN, undefined, { maxSize: 1 }])('bodyLimit(%j) throws', (limit) => {
  expect(() => bodyLimit(limit)).toThrow('bodyLimit()');
});
