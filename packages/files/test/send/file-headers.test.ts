import { utimes, writeFile } from 'node:fs/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { attachment } from '../../src/send/disposition.ts';
import { HUNDRED, SOURCES, startSite } from '../support/site.ts';

/** Serves a file of each name, and gives one field of each. */
async function fieldOf(field, names, options?) {
  const { get } = await startSite(Object.fromEntries(names.map((name) => [name, 'x'])), options);
  const found = names.map(async (name) => [name, (await get(encodeURI(`/${name}`))).headers[field]]);
  return Object.fromEntries(await Promise.all(found));
}

const expectFields = async (field, expected, options?) =>
  expect(await fieldOf(field, Object.keys(expected), options)).toEqual(expected);

test('types come from the extension in any case, with a charset for text', () =>
  expectFields('content-type', {
    'a.html': 'text/html; charset=utf-8',
    'a.MJS': 'text/javascript; charset=utf-8',
    'a.json': 'application/json; charset=utf-8',
    'IMG_1.JPG': 'image/jpeg',
    'a.mp4': 'video/mp4',
    'a.svg': 'image/svg+xml',
    'a.wasm': 'application/wasm',
    'a.tar.gz': 'application/gzip',
    html: 'application/octet-stream',
    'a.constructor': 'application/octet-stream',
  }));

test('types and the charset can be overridden', () =>
  expectFields(
    'content-type',
    {
      'a.ts': 'text/x-ts; charset=utf-16',
      'a.d.ts': 'a/b',
      LICENSE: 'text/plain; charset=latin1',
      'a.zzz': 'c/d',
    },
    {
      types: { TS: 'text/x-ts; charset=utf-16', '.d.ts': 'a/b', LICENSE: 'text/plain' },
      defaultType: 'c/d',
      charset: 'latin1',
    },
  ));

test('Cache-Control comes from the first glob that matches', () =>
  expectFields(
    'cache-control',
    {
      'assets/a/b.html': 'immutable',
      'x/assets/a.js': 'no-cache',
      'x/A.PNG': 'max-age=60',
      'x/a.html': 'no-store',
      'fonts/a/b.woff2': 'public',
    },
    {
      cacheControl: {
        '/assets/**': 'immutable',
        'fonts/': 'public',
        '*.{png,jpg}': 'max-age=60',
        '*.html': 'no-store',
      },
    },
  ));

test('fields can be turned off', async () => {
  const { get } = await startSite(
    { a: HUNDRED },
    { etag: false, lastModified: false, cacheControl: false, maxRanges: 0 },
  );
  const { status, headers } = await get('/a', { range: 'bytes=0-1' });
  expect([status, headers['accept-ranges']]).toEqual([200, 'none']);
  expect([headers.etag, headers['last-modified'], headers['cache-control']]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

test('downloads are chosen by glob', () =>
  expectFields(
    'content-disposition',
    {
      'a/b c.zip': 'attachment; filename="b c.zip"',
      'Résumé "1".zip': `attachment; filename="Resume _1_.zip"; filename*=UTF-8''R%C3%A9sum%C3%A9%20%221%22.zip`,
      'a.txt': undefined,
    },
    { download: ['*.zip'] },
  ));

test('any name can be read back from its Content-Disposition', () => {
  const FIELD = /^attachment; filename="([ !#$&-[\]-~]*)"(?:; filename\*=UTF-8''([\w.~%-]+))?$/;
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), (name) => {
      const [, plain, extended] = FIELD.exec(attachment(name));
      expect(extended === undefined ? plain : decodeURIComponent(extended)).toBe(name.normalize());
    }),
  );
});

test('Last-Modified is never in the future', async () => {
  const { get, at } = await startSite({ a: 'a' });
  await utimes(at('a'), 4e9, 4e9);
  expect(Date.parse((await get('/a')).headers['last-modified'])).toBeLessThanOrEqual(Date.now());
});

describe.for(SOURCES)('%s', ([, source]) => {
  test.for(['metadata', 'content'])(
    'an ETag of %s changes with the bytes, at one size and date',
    async (etag) => {
      const { get, at } = await startSite({}, { ...source, etag, revalidateInterval: 0 });
      let before = '"none"';
      for (const content of ['one', 'two', 'six']) {
        await writeFile(at('a'), content);
        await utimes(at('a'), 1, 1);
        const found = await get('/a', { 'if-none-match': before });
        expect(found).toMatchObject({ status: 200, body: content });
        before = found.headers.etag;
      }
    },
  );

  test('an ETag of content is the same everywhere', async () => {
    const { get } = await startSite({ a: 'abc' }, { ...source, etag: 'content' });
    // The first half of SHA-256("abc"), from FIPS 180.
    const digest = Buffer.from('ba7816bf8f01cfea414140de5dae2223', 'hex').toString('base64url');
    expect((await get('/a')).headers.etag).toBe(`"${digest}"`);
  });

  test('siblings are chosen by q-value among those that exist', async () => {
    const tree = { 'a.js': 'plain', 'a.js.br': 'br', 'a.js.gz': 'gzip', 'b.js': 'plain', 'b.js.gz': 'gzip' };
    const { get } = await startSite(tree, source);
    const tags = new Set();
    for (const [path, accepted, body] of [
      ['/a.js', 'gzip, deflate, br', 'br'],
      ['/a.js', 'br;q=0.5, gzip', 'gzip'],
      ['/a.js', 'br;q=0, *', 'gzip'],
      ['/a.js', 'gzip;q=0.1, identity', 'plain'],
      ['/a.js', undefined, 'plain'],
      ['/b.js', 'br, gzip;q=0.1', 'gzip'],
      ['/b.js', 'br', 'plain'],
    ]) {
      const found = await get(path, accepted && { 'accept-encoding': accepted });
      const headers = { vary: 'Accept-Encoding', 'content-type': 'text/javascript; charset=utf-8' };
      expect(found).toMatchObject({ body, headers });
      expect(found.headers['content-encoding'] ?? 'plain').toBe(body);
      tags.add(found.headers.etag);
    }
    expect(tags.size).toBe(5);
  });

  test('each variant has its own conditions and ranges, and all say Vary', async () => {
    const { get } = await startSite({ a: HUNDRED, 'a.gz': 'zipped' }, source);
    const ask = (headers) => get('/a', { 'accept-encoding': 'gzip', ...headers });
    const headers = { vary: 'Accept-Encoding' };
    const { etag } = (await ask({})).headers;
    expect(await ask({ 'if-none-match': etag })).toMatchObject({ status: 304, headers });
    expect((await get('/a', { 'if-none-match': etag })).status).toBe(200);
    expect(await ask({ range: 'bytes=-3' })).toMatchObject({ status: 206, body: 'ped', headers });
    expect(await ask({ range: 'bytes=50-' })).toMatchObject({ status: 416, headers });
    expect((await ask({ range: 'bytes=0-1,4-5' })).headers).not.toHaveProperty('content-encoding');
  });
});

test('a sibling is passed over when it is stale, or when that is asked for', async () => {
  const tree = { a: 'plain', 'a.gz': 'gzip' };
  const stale = await startSite(tree);
  await utimes(stale.at('a.gz'), 1e9, 1e9);
  for (const { get } of [stale, await startSite(tree, { precompressed: false })]) {
    expect((await get('/a', { 'accept-encoding': 'gzip' })).body).toBe('plain');
  }
});

test.for([
  [2, 'gzip'],
  [3, 'plain'],
])('with a sibling that is %i s older than its file, the reply is %s', async ([age, body]) => {
  const { get, at } = await startSite({ a: 'plain', 'a.gz': 'gzip' });
  await utimes(at('a'), 1e9, 1e9);
  await utimes(at('a.gz'), 1e9 - age, 1e9 - age);
  expect((await get('/a', { 'accept-encoding': 'gzip' })).body).toBe(body);
});
