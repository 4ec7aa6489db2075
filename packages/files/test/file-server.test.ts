import { HttpError, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { describe, expect, test, vi } from 'vitest';
import { HUNDRED, spyLogger, startSite } from './support/site.ts';

const PAGE = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };

describe('folders', () => {
  test('index files are tried in order, and a folder is not one', async () => {
    const tree = {
      'a/one': '1',
      'a/two': '2',
      'b/two': '2',
      'c/one/x': '',
      'c/two': '2',
      'd/index.html': '',
    };
    const { get } = await startSite(tree, { index: ['one', 'two'] });
    expect((await get('/a/')).body).toBe('1');
    expect((await get('/b/')).body).toBe('2');
    expect((await get('/c/')).body).toBe('2');
    expect((await get('/d/')).status).toBe(404);
  });

  test('index: false leaves a folder a miss', async () => {
    const { get } = await startSite({ 'index.html': 'home' }, { index: false });
    expect((await get('/')).status).toBe(404);
  });

  test('the redirect keeps the mount, the spelling and the query', async () => {
    const around = (site) => router().mount('/v1', router().mount('/static', site));
    const { get } = await startSite({ 'index.html': 'home', 'a b#/x': '' }, {}, around);
    const moved = { status: 301, headers: { location: '/v1/static/a%20b%23/?q=%2F&r' } };
    expect(await get('/v1/static/a%20b%23?q=%2F&r')).toMatchObject(moved);
    expect((await get('/v1/static')).headers.location).toBe('/v1/static/');
    expect((await get('/v1/static/')).body).toBe('home');
  });

  test('the redirect never names another host, nor loops after a rewrite', async () => {
    const around = (site) => (request) => site(request.with({ path: '/docs' }));
    const { get } = await startSite({ 'docs/index.html': 'docs' }, {}, around);
    expect((await get('//example.test')).headers.location).toBe('/example.test/');
    expect((await get('/\\example.test')).headers.location).toBe('/%5Cexample.test/');
    expect((await get('/anything/')).body).toBe('docs');
  });

  test('a file is not a folder', async () => {
    const { get } = await startSite({ 'a.txt': 'a' });
    expect((await get('/a.txt/')).status).toBe(404);
    expect((await get('/a.txt/b')).status).toBe(404);
  });
});

test('extension-less URLs are opt-in, and yield to an exact name and to an index', async () => {
  const tree = {
    'a.html': 'a',
    b: 'exact',
    'b.html': '',
    'c.html': 'c',
    'c/d.htm': 'd',
    'e.html': '',
    'e/index.html': '',
  };
  expect((await (await startSite(tree)).get('/a')).status).toBe(404);
  const { get } = await startSite(tree, { extensions: ['.html', 'htm'] });
  expect(await get('/a')).toMatchObject({
    body: 'a',
    headers: { 'content-type': 'text/html; charset=utf-8' },
  });
  expect((await get('/b')).body).toBe('exact');
  expect((await get('/c')).body).toBe('c');
  expect((await get('/c/d')).body).toBe('d');
  expect((await get('/e')).status).toBe(301);
});

describe('a single-page app', () => {
  const tree = { 'index.html': 'app', 'blog/photo.png': '' };

  test('navigations get the page, and nothing else does', async () => {
    const { get } = await startSite(tree, { fallback: '/index.html' });
    expect(await get('/items/1.1', PAGE)).toMatchObject({
      status: 200,
      body: 'app',
      headers: { vary: 'Accept' },
    });
    expect((await get('/blog', PAGE)).body).toBe('app');
    expect((await get('/assets/gone.js', { accept: '*/*' })).status).toBe(404);
    expect((await get('/items', { accept: 'text/html;q=0, */*' })).status).toBe(404);
    expect((await get('/items', PAGE, 'POST')).status).toBe(404);
  });

  test('every miss gets it on request', async () => {
    const { get } = await startSite(tree, { fallback: 'index.html', fallbackFor: 'all' });
    expect((await get('/assets/gone.js')).body).toBe('app');
  });

  test('a fallback that is missing is a miss, and is logged', async () => {
    const { get, log } = await startSite({}, { fallback: 'index.html' });
    expect((await get('/items', PAGE)).status).toBe(404);
    expect(log.warn).toHaveBeenCalledWith({ path: 'index.html' }, 'The fallback file is missing');
  });
});

describe('hooks', () => {
  test('onLookup answers, rewrites or lets by, and cannot leave the root', async () => {
    const verdicts = { 'a b': new Response('own'), old: 'new.txt', out: '../secret', dot: '.env' };
    const tree = { 'new.txt': 'new', '../secret': 'secret', '.env': 'secret' };
    const { get } = await startSite(tree, { onLookup: async (_, path) => verdicts[path] });
    expect((await get('/a%20b')).body).toBe('own');
    expect((await get('/old')).body).toBe('new');
    expect((await get('/new.txt')).body).toBe('new');
    expect((await get('/out')).status).toBe(404);
    expect((await get('/dot')).status).toBe(404);
  });

  test('onHeaders runs for each request, with the path of the file that was found', async () => {
    const onHeaders = (request, path) => ({ 'X-Seen': `${path}${request.search}`, 'Last-Modified': null });
    const { get } = await startSite({ 'docs/index.html': 'docs' }, { onHeaders });
    for (const search of ['?1', '?2']) {
      const { headers } = await get(`/docs/${search}`);
      expect(headers['x-seen']).toBe(`docs/index.html${search}`);
      expect(headers).not.toHaveProperty('last-modified');
    }
  });

  test('the fields of onHeaders count for preconditions and parts, and keep Vary', async () => {
    const onHeaders = () => ({ ETag: '"v1"', 'Content-Type': 'text/x-own', Vary: 'Origin' });
    const { get } = await startSite({ a: HUNDRED, 'a.gz': 'zip' }, { onHeaders });
    const unchanged = { status: 304, headers: { vary: 'Origin, Accept-Encoding' } };
    expect(await get('/a', { 'if-none-match': '"v1"' })).toMatchObject(unchanged);
    const parts = await get('/a', { range: 'bytes=0-1,4-5' });
    expect(parts.headers['content-type']).toMatch(/^multipart/);
    expect(parts.body).toContain('Content-Type: text/x-own');
  });

  test('onNotFound can send a page of its own', async () => {
    const onNotFound = vi.fn((request) => site.send(request, '404.html', { status: 404 }));
    const { get, site } = await startSite({ '404.html': 'lost' }, { onNotFound });
    expect(await get('/a%20b')).toMatchObject({ status: 404, body: 'lost' });
    expect(onNotFound).toHaveBeenCalledWith(expect.objectContaining({ method: 'GET' }), 'a b');
  });

  test('onNotFound and onError do not run again for a page of their own that fails', async () => {
    const onNotFound = vi.fn((request) => site.send(request, '404.html', { status: 404 }));
    const onError = vi.fn((_, request) => site.render(request, '500.eta'));
    const { get, site } = await startSite({}, { onNotFound, onError });
    expect((await get('/nope')).status).toBe(404);
    expect((await get('/%00')).status).toBe(500);
    expect(onNotFound).toHaveBeenCalledOnce();
    expect(onError).toHaveBeenCalledOnce();
  });

  test('onError sees refusals and what other hooks throw', async () => {
    const { get } = await startSite(
      { a: 'a' },
      {
        onLookup(_, path) {
          if (path === 'private') throw new HttpError(401);
        },
        onError: (error, _, path) => (path === 'a' ? text(error.code, { status: 418 }) : undefined),
      },
    );
    expect(await get('/a', { range: 'bytes=5-' })).toMatchObject({
      status: 418,
      body: 'RANGE_NOT_SATISFIABLE',
    });
    expect((await get('/private')).status).toBe(401);
  });

  test('the logger hears of misses', async () => {
    const logger = spyLogger();
    await (await startSite({}, { logger })).get('/nope');
    expect(logger.debug).toHaveBeenCalledWith({ path: 'nope' }, 'No such file');
  });
});
