import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest, result } from '../../src/index.ts';
import { clientFor, createLogger, expectProblem, listen } from '../support/client.ts';

describe('what JSON would flatten or throw at', () => {
  const serving = (make, options = {}) => clientFor(rest(resource().get(make)), options);

  test.each([
    [() => 2n ** 64n, '18446744073709551616'],
    [() => new Set([1, 2n]), [1, '2']],
    [() => new Map([[1, new Set(['a'])]]), { 1: ['a'] }],
    [() => new Map([['a', 1]]).keys(), ['a']],
    [() => new URLSearchParams('a=1&a=2'), { a: ['1', '2'] }],
    [() => new Headers({ a: '1' }), { a: '1' }],
    [() => /a/g, '/a/g'],
    [() => ({ rows: [1], next: null, *[Symbol.iterator]() {} }), { rows: [1], next: null }],
    [() => Object.assign(new Map(), { hits: 1 }), { hits: 1 }],
    [() => ({ toJSON: () => new Set([1]) }), [1]],
  ])('%s is sent as the same data in every format', async (make, data) => {
    for (const accept of [
      'application/json',
      'application/yaml',
      'application/xml',
      'application/x-ndjson',
    ]) {
      const sent = await serving(() => [make(), { at: make() }, {}])('GET /', { accept });
      const plain = await serving(() => [data, { at: data }, {}])('GET /', { accept });
      expect([sent.status, sent.text]).toEqual([200, plain.text]);
    }
  });

  test('a Map can be a form', async () => {
    const accept = 'application/x-www-form-urlencoded';
    expect((await serving(() => new Map([['a', 1n]]))('GET /', { accept })).text).toBe('a=1');
  });

  test.each([Promise.resolve(), new Blob(['a']), new Error('secret'), new WeakMap(), new Map([[{}, 1]])])(
    'a member that is %s is an error that names it',
    async (odd) => {
      const logger = createLogger();
      expectProblem(await serving(() => ({ odd }), { logger })('GET /'), 500, 'INTERNAL_SERVER_ERROR');
      expect(logger.error.mock.lastCall[0].err.message).toContain('"odd"');
    },
  );

  test('returns may have a bigint', async () => {
    const api = rest(resource().get({ returns: z.object({ id: z.bigint() }) }, () => ({ id: 5n })));
    expect(await api.call('GET', '/')).toEqual({ id: '5' });
  });
});

test('a file is sent as its bytes and type', async () => {
  const file = new File([Buffer.of(0, 255)], 'å "1"\r\n.png', { type: 'image/png' });
  const root = resource()
    .get(() => file)
    .post({ returns: z.file() }, () => result(file, { status: 201 }))
    .put({ produces: ['application/pdf'] }, () => new Blob(['%PDF']))
    .patch(() => Uint8Array.of(1).buffer);
  const url = await listen(rest(root));
  const response = await fetch(url);
  expect(Buffer.from(await response.arrayBuffer())).toEqual(Buffer.of(0, 255));
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'image/png',
    'content-length': '2',
    'content-disposition': `attachment; filename="_ _1___.png"; filename*=UTF-8''%C3%A5%20%22%31%22%0D%0A%2E%70%6E%67`,
  });
  const ask = clientFor(rest(root));
  expect(await ask('POST /', { accept: 'image/png' })).toMatchObject({ status: 201, type: 'image/png' });
  expect(await ask('PUT /')).toMatchObject({ type: 'application/pdf', text: '%PDF' });
  expect((await ask('PATCH /')).bytes).toEqual(Buffer.of(1));
});
