import * as disk from 'node:fs/promises';
import { text } from '@quayside/http-core';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { startSite } from '../support/site.ts';

vi.mock('node:fs/promises', { spy: true });
const { open: realOpen, lstat: realLstat } = await vi.importActual('node:fs/promises');

const SIZE = 32 * 1024 * 1024; // more than the buffers of a socket take
const STREAMED = { maxCachedFileSize: 0 };

const sizeOf = (response) => response.reduce((total, chunk) => total + chunk.length, 0);

let handles = [];
const stillOpen = () => handles.filter(({ fd }) => fd !== -1);

/** Records each file that is opened, after `prepare` has had its way with it. */
function onOpen(prepare = async (_handle) => {}) {
  disk.open.mockImplementation(async (...parameters) => {
    const handle = await realOpen(...parameters);
    handles.push(handle);
    await prepare(handle);
    return handle;
  });
}

beforeEach(() => {
  handles = [];
  onOpen();
});

async function startBig(options?, around?) {
  const site = await startSite({ big: 'start' }, options, around);
  await disk.truncate(site.at('big'), SIZE);
  return site;
}

describe('a file that changes while it is being sent', () => {
  test.for([
    ['shrinks', (path) => disk.truncate(path, 10)],
    ['is edited in place', (path) => disk.writeFile(path, 'other', { flag: 'r+' })],
    ['is written anew and longer', (path) => disk.writeFile(path, Buffer.alloc(SIZE + 1, 1))],
  ])('cuts the connection when it %s', async ([, change]) => {
    const onError = vi.fn();
    const { open, at } = await startBig({ onError });
    const response = await open('/big');
    await vi.waitFor(() => expect(response.readableLength).toBeGreaterThan(0));
    await change(at('big'));
    await expect(sizeOf(response)).rejects.toThrow('aborted');
    expect(onError).toHaveBeenCalledWith(
      expect.objectContaining({ code: 'FILE_CHANGED' }),
      expect.anything(),
      'big',
    );
  });

  test.for([
    ['grows', (path) => disk.appendFile(path, 'more')],
    ['is deleted', (path) => disk.rm(path)],
    ['is renamed over', (path) => disk.writeFile(`${path}2`, '').then(() => disk.rename(`${path}2`, path))],
  ])('is sent whole when it %s', async ([, change]) => {
    const { open, at } = await startBig();
    const response = await open('/big');
    await change(at('big'));
    expect(await sizeOf(response)).toBe(SIZE);
  });
});

test('a file is read no faster than the client takes it, in chunks of the size that is set', async () => {
  const sizes = [];
  onOpen(async (handle) => {
    const read = handle.read.bind(handle);
    handle.read = (...parameters) => (sizes.push(parameters[2]), read(...parameters));
  });
  const { open, get } = await startBig({ chunkSize: 1024 * 1024 });
  const stalled = await open('/big');
  // Had the stalled reply not been held back, it would have been read in the time that these take.
  for (let count = 0; count < 60; count++) await get('/nope');
  expect(new Set(sizes)).toEqual(new Set([1024 * 1024]));
  expect(sizes.length).toBeLessThan(24);
  stalled.destroy();
});

describe('no descriptor is left open', () => {
  test('when clients abort, and that is not logged', async () => {
    const { open, log } = await startBig();
    const ranges = [{}, { range: 'bytes=5-' }, { range: 'bytes=0-9,20-' }];
    const responses = await Promise.all([...ranges, ...ranges].map((headers) => open('/big', headers)));
    expect(stillOpen()).toHaveLength(6);
    for (const response of responses) response.destroy();
    await vi.waitFor(() => expect(stillOpen()).toEqual([]), 10_000);
    expect(log.error).not.toHaveBeenCalled();
  });

  test('when the body is not needed, or middleware drops it', async () => {
    const around = (site) => async (request) => {
      const answer = await site(request);
      return request.search === '' ? answer : text('instead');
    };
    const { get } = await startBig({}, around);
    await get('/big', {}, 'HEAD');
    await get('/big?drop');
    for (const headers of [{ 'if-none-match': '*' }, { 'if-match': '"x"' }, { range: 'bytes=-0' }])
      await get('/big', headers);
    expect(handles).toHaveLength(5);
    await vi.waitFor(() => expect(stillOpen()).toEqual([]), 10_000);
  });

  test('when it arrives after the timeout', async () => {
    let arrive;
    onOpen(() => new Promise((resolve) => (arrive = resolve)));
    const { get } = await startSite({ a: 'a' }, { readTimeout: 2000 });
    expect(JSON.parse((await get('/a')).body)).toMatchObject({ status: 503, code: 'READ_TIMEOUT' });
    arrive();
    await vi.waitFor(() => expect(stillOpen()).toEqual([]), 10_000);
  });
});

test('a read that hangs cuts the reply after the timeout', async () => {
  onOpen(async (handle) => void (handle.read = () => new Promise(() => {})));
  const { get, log } = await startSite({ a: 'a' }, { ...STREAMED, readTimeout: 2000 });
  await expect(get('/a')).rejects.toThrow('aborted');
  expect(log.error.mock.calls[0][0].err.code).toBe('READ_TIMEOUT');
});

test.for([
  ['EACCES', 403, 'FILE_FORBIDDEN'],
  ['EMFILE', 503, 'TOO_MANY_OPEN_FILES'],
  ['EIO', 500, 'FILE_UNREADABLE'],
])('%s is a %i that names no path, and is not remembered', async ([errno, status, code]) => {
  const { get, root } = await startSite({ a: 'a' });
  disk.open.mockRejectedValueOnce(Object.assign(new Error(`${errno}: open ${root}/a`), { code: errno }));
  const { body } = await get('/a');
  expect(JSON.parse(body)).toMatchObject({ status, code });
  expect(body).not.toContain(root);
  expect((await get('/a')).body).toBe('a');
});

test('a sibling that may not be read gives way to the plain file', async () => {
  const { get } = await startSite({ a: 'plain', 'a.gz': 'coded' });
  disk.open.mockRejectedValueOnce(Object.assign(new Error('EACCES'), { code: 'EACCES' }));
  const { body, headers } = await get('/a', { 'accept-encoding': 'gzip' });
  expect([body, headers['content-encoding']]).toEqual(['plain', undefined]);
});

test('a file that is written again while it is looked up is not kept in memory', async () => {
  const { get, at } = await startSite({ a: 'one' }, { revalidateInterval: Infinity });
  disk.lstat.mockImplementationOnce(async (...parameters) => {
    const stats = await realLstat(...parameters);
    await disk.writeFile(at('a'), 'again');
    // As on a file system that keeps whole seconds.
    return Object.assign(stats, { ctimeMs: BigInt(Date.now()), ctimeNs: 0n });
  });
  expect((await get('/a')).body).toBe('again');
  await disk.writeFile(at('a'), 'third');
  expect((await get('/a')).body).toBe('third');
});

test('a device is refused without being opened', async () => {
  const { get, at } = await startSite({}, { allowOutsideLinks: true });
  await disk.symlink('/dev/null', at('null'));
  expect((await get('/null')).status).toBe(400);
  expect(handles).toEqual([]);
});
