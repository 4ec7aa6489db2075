import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { json, reply, text } from '@quayside/http-core';
import { describe, expect, test } from 'vitest';
import { run, signal, stalled } from './harness.ts';
import { HOSTS, hostsWith } from './hosts.ts';

const post = (body, headers = {}) => ({ method: 'POST', body, headers });

describe.each(HOSTS)('requests on $name', (host) => {
  test('a handler sees the method, one spelling of the path, the query and the fields', async () => {
    const { call } = await run(host, ({ method, base, path, query, headers, scheme, hasBody, url }) =>
      json({ method, base, path, q: query.get('q'), field: headers.get('X-Name'), scheme, hasBody, url }),
    );
    const response = await call('/x/../%61dmin/caf%c3%a9?q=a+b', {
      method: 'PATCH',
      headers: { 'x-name': 'Ada' },
    });
    expect(response.json()).toEqual({
      method: 'PATCH',
      base: '',
      path: '/admin/caf%C3%A9',
      q: 'a b',
      field: 'Ada',
      scheme: 'http',
      hasBody: false,
      url: expect.stringMatching(/^http:\/\/(localhost|127\.0\.0\.1:\d+)\/admin\/caf%C3%A9\?q=a\+b$/),
    });
  });

  test('a path that begins with two slashes names no host', async () => {
    const { call } = await run(host, ({ path }) => text(path));
    expect((await call('//a/b')).text).toBe('//a/b');
  });

  test('a broken escape in the path is a 400', async () => {
    const { call } = await run(host, () => text('reached'));
    expect((await call('/u/%a')).json()).toMatchObject({ status: 400, code: 'INVALID_TARGET' });
  });

  test('bytes() and then json() both work on one request', async () => {
    const { call } = await run(host, async (request) =>
      json([(await request.bytes()).length, await request.json()]),
    );
    expect((await call('/', post('{"a":"é"}'))).json()).toEqual([10, { a: 'é' }]);
  });

  test('a coding and a charset are both undone', async () => {
    const { call } = await run(host, async (request) => text(await request.text()));
    const headers = { 'content-encoding': 'gzip', 'content-type': 'text/plain; charset=cp1252' };
    expect((await call('/', post(gzipSync(Buffer.from([0x80, 0xe9])), headers))).text).toBe('€é');
  });

  test('a multipart form arrives with its file', async () => {
    const { call } = await run(host, async (request) => {
      const form = await request.form();
      return json([form.get('größe'), form.get('file').name, await form.get('file').text()]);
    });
    const form = new FormData();
    form.append('größe', 'XL');
    form.append('file', new Blob(['content']), '日本.txt');
    const encoded = new Response(form);
    const init = post(Buffer.from(await encoded.arrayBuffer()), Object.fromEntries(encoded.headers));
    expect((await call('/', init)).json()).toEqual(['XL', '日本.txt', 'content']);
  });

  test('DELETE with a JSON type and no body runs the handler', async () => {
    const { call } = await run(host, async (request) => json([request.hasBody, await request.text()]));
    const response = await call('/', { method: 'DELETE', headers: { 'content-type': 'application/json' } });
    expect(response.json()).toEqual([false, '']);
  });

  test('a body over the limit is a 413, whether or not it declares its length', async () => {
    const { call } = await run(host, async (request) => reply(await request.bytes()), { maxBodySize: 1000 });
    async function* pieces() {
      for (let count = 0; count < 4; count++) yield Buffer.alloc(400);
    }
    expect((await call('/', post(Buffer.alloc(1001)))).json().code).toBe('BODY_TOO_LARGE');
    expect((await call('/', post(pieces()))).json().code).toBe('BODY_TOO_LARGE');
    expect((await call('/', post(Buffer.alloc(1000)))).bytes).toHaveLength(1000);
  });

  test('a body that nobody reads does not hold up the next request', async () => {
    const { call } = await run(host, ({ method }) => text(method));
    expect((await call('/', post(Buffer.alloc(30_000)))).text).toBe('POST');
    expect((await call()).text).toBe('GET');
  });

  test('a large body streams in and out unchanged', async () => {
    const { call } = await run(host, (request) => reply(request.body));
    const sent = randomBytes(3_000_000);
    expect((await call('/', post(sent))).bytes.equals(sent)).toBe(true);
  });

  test('both directions flow at once', async () => {
    const { send } = await run(host, (request) => reply(request.body));
    const echoed = signal();
    async function* conversation() {
      yield Buffer.from('ping');
      await echoed;
      yield Buffer.from('pong');
    }
    const heard = [];
    for await (const chunk of (await send('/', post(conversation()))).body) {
      heard.push(Buffer.from(chunk).toString());
      echoed.resolve();
    }
    expect(heard).toEqual(['ping', 'pong']);
  });

  test('an upload goes no faster than the handler reads', async () => {
    const [begun, proceed] = [signal(), signal()];
    const { call } = await run(host, async (request) => {
      let size = 0;
      for await (const chunk of request.body) {
        size += chunk.length;
        begun.resolve();
        await proceed;
      }
      return json(size);
    });
    let sent = 0;
    async function* megabytes() {
      for (; sent < 48; sent++) yield Buffer.alloc(2 ** 20);
    }
    const response = call('/', post(megabytes()));
    await begun;
    expect(await stalled(() => sent)).toBeLessThan(32);
    proceed.resolve();
    expect((await response).json()).toBe(48 * 2 ** 20);
  });

  test('an upload that breaks off never looks complete', async () => {
    const [begun, result] = [signal(), signal()];
    const { send } = await run(host, async (request) => {
      try {
        for await (const chunk of request.body) begun.resolve(chunk);
        result.resolve('complete');
      } catch (error) {
        result.resolve(error.code);
      }
    });
    async function* unfinished() {
      yield Buffer.from('half');
      await signal();
    }
    const client = new AbortController();
    const response = send('/', { ...post(unfinished()), signal: client.signal }).catch((error) => error.name);
    await begun;
    client.abort();
    expect(await result).toBe('REQUEST_ABORTED');
    expect(await response).toBe('AbortError');
  });

  test('the end of a body does not abort the signal', async () => {
    const { call } = await run(host, async (request) => {
      const { signal: gone } = request;
      await request.text();
      await stalled(() => 0);
      return json(gone.aborted);
    });
    expect((await call('/', post('done'))).json()).toBe(false);
  });
});

test.each(hostsWith('trailers'))('trailers can be read after the body on $name', async (host) => {
  const { call } = await run(host, async (request) =>
    json([await request.text(), request.trailers.get('x-sum')]),
  );
  async function* content() {
    yield 'abc';
  }
  expect((await call('/', { ...post(content()), trailers: { 'x-sum': '6' } })).json()).toEqual(['abc', '6']);
});
