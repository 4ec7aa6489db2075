import { rename, rm, writeFile } from 'node:fs/promises';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { HotFiles } from '../../src/cache/hot-files.ts';
import { Recent } from '../../src/cache/recent.ts';
import { SOURCES, passTime, startSite } from '../support/site.ts';

test('a hot file is answered within the call, with the same reply', async () => {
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

describe('Recent', () => {
  test('renews an answer in use without making anybody wait', async () => {
    let count = 0;
    const recent = new Recent(async () => ++count, 100_000, 10);
    expect(await Promise.all([recent.get('a'), recent.get('a')])).toEqual([1, 1]);
    passTime(60_000);
    expect(recent.get('a')).toBe(1);
    await vi.waitFor(() => expect(recent.get('a')).toBe(2));
  });

  test('drops an answer that arrives after clear(), and the oldest past its bound', async () => {
    const recent = new Recent(async (key) => key, Infinity, 2);
    const late = recent.get('a');
    recent.clear();
    await late;
    expect(recent.get('a')).toBeInstanceOf(Promise);
    await Promise.all([recent.get('b'), recent.get('c')]);
    expect([recent.get('c'), recent.get('a')]).toEqual(['c', expect.any(Promise)]);
  });
});

describe('HotFiles', () => {
  const MB = 1_000_000;
  const brief = { onDone: (done) => done() };
  const load = (hot, key, size = MB) => hot.load(key, 'v', size, async () => size);

  test('never holds more than its bound', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(fc.nat(9), fc.nat(4 * MB))), async (loads) => {
        const hot = new HotFiles(3 * MB);
        for (const [key, size] of loads) {
          await load(hot, String(key), size);
          const held = Array.from({ length: 10 }, (_, each) => hot.get(String(each), 'v', brief) ?? 0);
          expect(held.reduce((total, each) => total + each)).toBeLessThanOrEqual(3 * MB);
          if (size < 2.9 * MB) expect(hot.get(String(key), 'v', brief)).toBeDefined();
        }
      }),
    ));

  test('keeps the file that is in use over one that is not', async () => {
    const hot = new HotFiles(2.5 * MB);
    await load(hot, 'used');
    await load(hot, 'idle');
    hot.get('used', 'v', brief);
    await load(hot, 'new');
    expect(['used', 'idle', 'new'].map((key) => hot.get(key, 'v', brief))).toEqual([MB, undefined, MB]);
  });

  test('counts a file until the last slow client has had it', async () => {
    const hot = new HotFiles(1.5 * MB);
    const slow = { onDone: vi.fn() };
    await load(hot, 'a');
    hot.get('a', 'v', slow);
    hot.clear();
    await load(hot, 'b');
    expect(hot.get('b', 'v', brief)).toBeUndefined();
    slow.onDone.mock.calls[0][0]();
    await load(hot, 'b');
    expect(hot.get('b', 'v', brief)).toBe(MB);
  });

  test('reads once for many, and gives back the room of a read that fails', async () => {
    const hot = new HotFiles(1.5 * MB);
    const read = vi.fn(() => Promise.reject(new Error('EIO')));
    await Promise.allSettled([hot.load('a', 'v', MB, read), hot.load('a', 'v', MB, read)]);
    expect(read).toHaveBeenCalledOnce();
    await load(hot, 'a');
    expect(hot.get('a', 'v', brief)).toBe(MB);
  });
});
