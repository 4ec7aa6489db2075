import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { files } from '@quayside/files';
import { text } from '@quayside/http-core';
import { toFetch } from '@quayside/http-core/fetch';
import { toNodeListener } from '@quayside/http-core/node';
import { router } from '@quayside/session';
import express from 'express';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HUNDRED, SOURCES, clientOf, host, makeRoot, startSite } from './support/site.ts';

describe('set-up', () => {
  test('fails for a root that is missing, a file, or not a path', async () => {
    const root = await makeRoot({ 'a.txt': 'a' });
    expect(() => files(join(root, 'nope'))).toThrow(/nope does not exist/);
    expect(() => files(join(root, 'a.txt'))).toThrow(/is not a folder/);
    for (const bad of ['', undefined, new URL('http://localhost/')]) {
      expect(() => files(bad)).toThrow(expect.objectContaining({ code: 'INVALID_ROOT' }));
    }
  });

  test('takes a file: URL', async () => {
    const { get } = await host(files(pathToFileURL(await makeRoot({ 'a.txt': 'a' }))));
    expect((await get('/a.txt')).body).toBe('a');
  });

  test.for([
    { maxAge: 5 },
    { index: '../index.html' },
    { fallback: '../index.html' },
    { extensions: ['/x'] },
    { types: { '.a': 'nonsense' } },
    { types: new Map() },
    { cacheControl: { '*': 'a\r\nb' } },
    { templates: { '.eta': () => {} } },
    { chunkSize: 0 },
    { errorDetail: true },
  ])('refuses %o by name', async (options) => {
    const root = await makeRoot();
    expect(() => files(root, options)).toThrow(`"${Object.keys(options)[0]}"`);
  });
});

describe('among routes', () => {
  const around = (site) =>
    router()
      .mount('/', site)
      .get('/api/:id', ({ params }) => text(params.id))
      .post('/form.html', () => text('posted'));

  test('a miss passes on', async () => {
    const { get } = await startSite({}, {}, around);
    expect((await get('/api/7')).body).toBe('7');
    expect((await get('/api/a%2Fb')).body).toBe('a/b');
    expect((await get(`/api/${'x'.repeat(300)}`)).body).toHaveLength(300);
    expect((await get('/nope', {}, 'POST')).status).toBe(404);
  });

  test('another method on a file is 405, unless a later route takes it', async () => {
    const { get } = await startSite({ 'form.html': 'form', 'index.html': 'home' }, {}, around);
    const refused = await get('/index.html', {}, 'PUT');
    expect(refused).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD, OPTIONS' } });
    expect((await get('/', {}, 'DELETE')).status).toBe(405);
    expect((await get('/index.html', {}, 'OPTIONS')).status).toBe(204);
    expect((await get('/form.html', {}, 'POST')).body).toBe('posted');
  });
});

describe.for(SOURCES)('send() %s', ([, options]) => {
  const start = (sendOptions?) =>
    startSite(
      { 'a b%.txt': HUNDRED, '.env': 'secret', '../secret': 'secret' },
      options,
      (site) => (request) => site.send(request, request.query.get('path') ?? 'a b%.txt', sendOptions),
    );

  test('has validators and ranges', async () => {
    const { get } = await start({ download: true });
    const { headers, body } = await get('/');
    expect(body).toBe(HUNDRED);
    expect(headers['content-disposition']).toBe(
      `attachment; filename="a b_.txt"; filename*=UTF-8''a%20b%25.txt`,
    );
    expect((await get('/', { 'if-none-match': headers.etag })).status).toBe(304);
    expect(await get('/', { range: 'bytes=2-5' })).toMatchObject({ status: 206, body: '0102' });
  });

  test('ignores conditions with another status, or after a POST', async () => {
    const conditions = { 'if-none-match': '*', range: 'bytes=0-1' };
    const gone = await start({ status: 410, headers: { 'Cache-Control': 'no-store' } });
    const expected = { status: 410, body: HUNDRED, headers: { 'cache-control': 'no-store' } };
    expect(await gone.get('/', conditions)).toMatchObject(expected);
    expect(await (await start()).get('/', conditions, 'POST')).toMatchObject({ status: 200, body: HUNDRED });
  });

  test('is safe with a path from the client', async () => {
    const { get, at } = await start();
    for (const path of ['../secret', 'x/../../secret', at('../secret'), '.env', './.env', 'a\0', '']) {
      expect((await get(`/?path=${encodeURIComponent(path)}`)).status).toBe(404);
    }
  });

  test('sends what was written a moment ago', async () => {
    const { get, at } = await start();
    await get('/');
    await writeFile(at('a b%.txt'), 'new');
    expect((await get('/')).body).toBe('new');
  });
});

describe.for(SOURCES)('through the adapters, %s', ([, options]) => {
  const tree = { 'index.html': 'home', 'docs/größe.txt': HUNDRED };

  test('as Express middleware under a mount', async () => {
    const app = express()
      .use('/static', toNodeListener(files(await makeRoot(tree), options)))
      .use((_, response) => response.send('next'));
    const server = createServer(app).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const { get } = clientOf(`http://127.0.0.1:${server.address().port}`);
    expect((await get('/static?a=1')).headers.location).toBe('/static/?a=1');
    expect((await get('/static/docs')).headers.location).toBe('/static/docs/');
    expect((await get('/static/')).body).toBe('home');
    expect((await get('/static/docs/gr%C3%B6%C3%9Fe.txt', { range: 'bytes=-4' })).body).toBe('4849');
    expect((await get('/static/nope')).body).toBe('next');
  });

  test('in a Fetch host', async () => {
    const call = toFetch(files(await makeRoot(tree), options));
    const whole = await call(new Request('http://localhost/docs/größe.txt'));
    expect(await whole.text()).toBe(HUNDRED);
    const headers = { 'if-none-match': whole.headers.get('etag') };
    expect((await call(new Request('http://localhost/docs/größe.txt', { headers }))).status).toBe(304);
  });
});
