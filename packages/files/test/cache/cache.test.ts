import { rename, rm, writeFile } from 'node:fs/promises';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { FileCache } from '../../src/cache/file-cache.ts';
import { TtlCache } from '../../src/cache/ttl-cache.ts';
import { VersionedCache } from '../../src/cache/versioned-cache.ts';
import { SOURCES, passTime, startSite } from '../support/site.ts';

test('a cached file is answered within the call, with the same reply', async () => {
  const answers = [];
  const around = (site) => (request) => answers[answers.push(site(request)) - 1];
  const { get } = await startSite({ 'index.html': 'home' }, { revalidateInterval: Infinity }, around);
  for (let count = 0; count < 3; count++) await get('/');
  expect(answers[1]).toBe(await answers[0]);
  expect(answers[2]).toBe(answers[1]);
});

test.for(SOURCES)('%s, a change on disk shows within a second', async ([, options]) => {
  const { get, at } = await startSite({ a: 'first' }, options);
  const after = async (change) => {
    await change;
    passTime(1000);
    return get('/a');
  };
  expect((await get('/a')).body).toBe('first');
  expect((await after(writeFile(at('a'), 'again'))).body).toBe('again');
  await writeFile(at('next'), 'third');
  expect((await after(rename(at('next'), at('a')))).body).toBe('third');
  expect((await after(writeFile(at('a.gz'), ''))).headers.vary).toBe('Accept-Encoding');
  expect((await after(rm(at('a')))).status).toBe(404);
  await writeFile(at('a'), 'back');
  expect((await get('/a')).body).toBe('back');
});

test('purge() shows a change at once', async () => {
  const { get, at, site } = await startSite({ a: 'one' }, { revalidateInterval: Infinity });
  await get('/a');
  await writeFile(at('a'), 'two');
  expect((await get('/a')).body).toBe('one');
  site.purge();
  expect((await get('/a')).body).toBe('two');
});

test('purge() shows a new file in a listing at once', async () => {
  const { get, at, site } = await startSite({}, { listing: true, revalidateInterval: Infinity });
  const list = async () => JSON.parse((await get('/', { accept: 'application/json' })).body);
  await list();
  await writeFile(at('a'), '');
  expect(await list()).toEqual([]);
  site.purge();
  expect(await list()).toMatchObject([{ name: 'a' }]);
});

test('a file of exactly maxCachedFileSize is kept in memory, and a larger one is not', async () => {
  const options = { maxCachedFileSize: 3, revalidateInterval: Infinity };
  const { get, at } = await startSite({ fits: 'old', larger: 'old!' }, options);
  for (const name of ['fits', 'larger']) {
    await get(`/${name}`);
    await writeFile(at(name), 'new');
  }
  expect([(await get('/fits')).body, (await get('/larger')).body]).toEqual(['old', 'new']);
});

test('VersionedCache keeps a result, but not a failure', async () => {
  const cache = new VersionedCache();
  await expect(cache.get('a', 'v', () => Promise.reject(new Error('EIO')))).rejects.toThrow('EIO');
  expect(await cache.get('a', 'v', async () => 'first')).toBe('first');
  expect(await cache.get('a', 'v', async () => 'second')).toBe('first');
});

describe('TtlCache', () => {
  test('renews an answer in use without making anybody wait', async () => {
    let count = 0;
    const cache = new TtlCache(async () => ++count, 100_000, 10);
    expect(await Promise.all([cache.get('a'), cache.get('a')])).toEqual([1, 1]);
    passTime(60_000);
    expect(cache.get('a')).toBe(1);
    await vi.waitFor(() => expect(cache.get('a')).toBe(2));
  });

  test('drops an answer that arrives after clear(), and the oldest past its bound', async () => {
    const cache = new TtlCache(async (key) => key, Infinity, 2);
    const late = cache.get('a');
    cache.clear();
    await late;
    expect(cache.get('a')).toBeInstanceOf(Promise);
    await Promise.all([cache.get('b'), cache.get('c')]);
    expect([cache.get('c'), cache.get('a')]).toEqual(['c', expect.any(Promise)]);
  });
});

describe('FileCache', () => {
  const MB = 1_000_000;
  const brief = { onDone: (done) => done() };
  const load = (cache, key, size = MB) => cache.load(key, 'v', size, async () => size);

  test('never holds more than its bound', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(fc.nat(9), fc.nat(4 * MB))), async (loads) => {
        const cache = new FileCache(3 * MB);
        for (const [key, size] of loads) {
          await load(cache, String(key), size);
          const held = Array.from({ length: 10 }, (_, each) => cache.get(String(each), 'v', brief) ?? 0);
          expect(held.reduce((total, each) => total + each)).toBeLessThanOrEqual(3 * MB);
          if (size < 2.9 * MB) expect(cache.get(String(key), 'v', brief)).toBeDefined();
        }
      }),
    ));

  test('keeps the file that is in use over one that is not', async () => {
    const cache = new FileCache(2.5 * MB);
    await load(cache, 'used');
    await load(cache, 'idle');
    cache.get('used', 'v', brief);
    await load(cache, 'new');
    expect(['used', 'idle', 'new'].map((key) => cache.get(key, 'v', brief))).toEqual([MB, undefined, MB]);
  });

  test('does not evict a file while it is being sent', async () => {
    const cache = new FileCache(1.5 * MB);
    const slow = { onDone: vi.fn() };
    const contents = () => ['sent', 'new'].map((key) => cache.get(key, 'v', brief));
    await load(cache, 'sent');
    cache.get('sent', 'v', slow);
    await load(cache, 'new');
    expect(contents()).toEqual([MB, undefined]);
    slow.onDone.mock.calls[0][0]();
    await load(cache, 'new');
    expect(contents()).toEqual([undefined, MB]);
  });

  test('counts a file until the last slow client has had it', async () => {
    const cache = new FileCache(1.5 * MB);
    const slow = { onDone: vi.fn() };
    await load(cache, 'a');
    cache.get('a', 'v', slow);
    cache.clear();
    await load(cache, 'b');
    expect(cache.get('b', 'v', brief)).toBeUndefined();
    slow.onDone.mock.calls[0][0]();
    await load(cache, 'b');
    expect(cache.get('b', 'v', brief)).toBe(MB);
  });

  test('reads once for many, and gives back the room of a read that fails', async () => {
    const cache = new FileCache(1.5 * MB);
    const read = vi.fn(() => Promise.reject(new Error('EIO')));
    await Promise.allSettled([cache.load('a', 'v', MB, read), cache.load('a', 'v', MB, read)]);
    expect(read).toHaveBeenCalledOnce();
    await load(cache, 'a');
    expect(cache.get('a', 'v', brief)).toBe(MB);
  });
});
