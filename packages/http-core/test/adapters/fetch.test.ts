import { describe, expect, test } from 'vitest';
import { fromFetch, toFetch } from '../../src/fetch.ts';
import { json, reply, text } from '../../src/index.ts';

describe('toFetch', () => {
  const call = toFetch(({ method, url }) => text(`${method} ${url}`));

  test.each([
    ['/a?b#c', 'http://localhost/a?b'],
    ['a', 'http://localhost/a'],
    ['https://shop.test:8443/größe', 'https://shop.test:8443/gr%C3%B6%C3%9Fe'],
    [new URL('http://shop.test'), 'http://shop.test/'],
  ])('takes %s with an init', async (input, url) => {
    expect(await (await call(input, { method: 'PUT' })).text()).toBe(`PUT ${url}`);
  });

  test('ignores what a host passes after a Request', async () => {
    expect(await (await call(new Request('http://shop.test/'), { method: 'PUT' })).text()).toBe(
      'GET http://shop.test/',
    );
  });

  test('rejects for a signal that has already fired', async () => {
    await expect(call('/', { signal: AbortSignal.abort(new Error('gone')) })).rejects.toThrow('gone');
  });

  test('adds no content type of its own', async () => {
    expect([...(await toFetch(() => reply(Buffer.from('a')))('/')).headers]).toEqual([
      ['content-length', '1'],
    ]);
  });

  test('says so when the body of the Request has been read', async () => {
    const request = new Request('http://shop.test/', { method: 'POST', body: 'a' });
    await request.text();
    const read = toFetch(async (each) => text(await each.text()), { onError: (error) => text(error.code) });
    expect(await (await read(request)).text()).toBe('BODY_CONSUMED');
  });

  test('hands the closing signal to handlers', async () => {
    const closing = AbortSignal.abort();
    expect(
      await (
        await toFetch(({ connection }) => json(connection.closing === closing), { closing })('/')
      ).json(),
    ).toBe(true);
  });

  test('refuses an unknown option at set-up', () => {
    expect(() => toFetch(() => undefined, { maxSize: 1 })).toThrow('unknown option "maxSize"');
  });
});

describe('fromFetch', () => {
  const where = fromFetch((request) => Response.json([request.url, [...request.headers.keys()]]));

  test('shows the rest of the path under a mount, and no field of the connection', async () => {
    const call = toFetch((request) => where(request.with({ base: '/shop', path: '/cart' })));
    const response = await call('/shop/cart?a=1', { headers: { connection: 'close', accept: '*/*' } });
    expect(await response.json()).toEqual(['http://localhost/cart?a=1', ['accept']]);
  });

  test('leaves the body for the next route when it declines', async () => {
    const declining = fromFetch(async () => undefined);
    const call = toFetch(async (request) => (await declining(request)) ?? text(await request.text()));
    expect(await (await call('/', { method: 'POST', body: 'kept' })).text()).toBe('kept');
  });

  test('declines a method that no Request can have', async () => {
    expect((await toFetch((request) => where(request.with({ method: 'TRACE' })))('/')).status).toBe(404);
  });

  test('answers 400 for a host that no URL can have', async () => {
    expect((await toFetch((request) => where(request.with({ host: '1.2.3.999' })))('/')).status).toBe(400);
  });

  test('holds the body to maxStreamSize', async () => {
    const call = toFetch(
      fromFetch(async (request) => new Response(await request.text())),
      { maxStreamSize: 3 },
    );
    expect((await call('/', { method: 'POST', body: 'four' })).status).toBe(413);
  });
});
