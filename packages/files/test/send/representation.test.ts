import { open, utimes } from 'node:fs/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HUNDRED, SOURCES, startSite } from '../support/site.ts';

const [BEFORE, THEN, AFTER] = [1, 2, 3].map((day) => new Date(Date.UTC(2020, 0, day)).toUTCString());

async function start(options) {
  const site = await startSite({ 'a.txt': HUNDRED, empty: '' }, options);
  await utimes(site.at('a.txt'), new Date(THEN), new Date(Date.parse(THEN) + 500));
  const ask = (headers?, method?) => site.get('/a.txt', headers, method);
  return { ...site, ask, etag: (await ask()).headers.etag };
}

/** The Content-Range and the text of each part of a 206. */
function partsOf({ headers, body }) {
  const boundary = /^multipart\/byteranges; boundary=(.+)$/.exec(headers['content-type'])?.[1];
  if (boundary === undefined) return [[headers['content-range'], body]];
  const [before, ...parts] = `\r\n${body}`.split(`\r\n--${boundary}`);
  expect([before, parts.pop()]).toEqual(['', '--\r\n']);
  const PART = /^\r\nContent-Type: text\/plain; charset=utf-8\r\nContent-Range: (.+)\r\n\r\n(.*)$/;
  return parts.map((part) => PART.exec(part).slice(1));
}

describe.for(SOURCES)('%s', ([, options]) => {
  test('HEAD has the fields of GET, and ignores Range', async () => {
    const { ask } = await start(options);
    const { date: _, ...fields } = (await ask()).headers;
    expect(fields).toMatchObject({
      'content-length': '100',
      'last-modified': THEN,
      'accept-ranges': 'bytes',
    });
    expect(await ask({ range: 'bytes=0-1' }, 'HEAD')).toMatchObject({
      status: 200,
      body: '',
      headers: fields,
    });
  });

  test('preconditions are evaluated in the order of RFC 9110', async () => {
    const { ask, etag } = await start(options);
    for (const [status, headers] of [
      [304, { 'if-none-match': `"x", W/${etag}` }],
      [304, { 'if-none-match': '*' }],
      [304, { 'if-modified-since': THEN }],
      [200, { 'if-modified-since': BEFORE }],
      [200, { 'if-modified-since': 'yesterday' }],
      [200, { 'if-none-match': '"x"', 'if-modified-since': AFTER }],
      [304, { 'if-none-match': etag, 'if-modified-since': BEFORE }],
      [412, { 'if-match': `W/${etag}` }],
      [412, { 'if-match': '"x"', 'if-none-match': etag }],
      [412, { 'if-unmodified-since': BEFORE }],
      [200, { 'if-unmodified-since': THEN }],
      [200, { 'if-match': etag, 'if-unmodified-since': BEFORE }],
      [304, { 'if-none-match': etag, range: 'bytes=500-' }],
      [206, { 'if-range': etag, range: 'bytes=0-1' }],
      [206, { 'if-range': THEN, range: 'bytes=0-1' }],
      [200, { 'if-range': AFTER, range: 'bytes=0-1' }],
      [200, { 'if-range': `W/${etag}`, range: 'bytes=0-1' }],
      [200, { 'if-range': '"x"', range: 'bytes=500-' }],
    ]) {
      expect([headers, (await ask(headers)).status]).toEqual([headers, status]);
    }
  });

  test('a 304 keeps what guides caches, and no more', async () => {
    const { ask, etag } = await start(options);
    const { headers } = await ask({ 'if-none-match': etag });
    expect(headers).toMatchObject({ etag, 'cache-control': 'no-cache' });
    expect(Object.keys(headers).filter((name) => name.startsWith('content-'))).toEqual([]);
  });

  test('ranges are clipped, refused or ignored', async () => {
    const { ask } = await start({ ...options, maxRanges: 3 });
    for (const [range, status, contentRange] of [
      ['bytes=50-999', 206, 'bytes 50-99/100'],
      [`bytes=0-${'9'.repeat(400)}`, 206, 'bytes 0-99/100'],
      ['bytes=-999', 206, 'bytes 0-99/100'],
      ['BYTES=, 5-5 ,500-', 206, 'bytes 5-5/100'],
      ['bytes=100-', 416, 'bytes */100'],
      ['bytes=-0', 416, 'bytes */100'],
      ['bytes=5-2', 416, 'bytes */100'],
      ['bytes=a-b', 200],
      ['bytes=', 200],
      ['lines=0-1', 200],
      ['bytes=0-0,2-2,4-4,6-6', 200],
      ['bytes=0-,0-', 200],
    ]) {
      const found = await ask({ range });
      expect([range, found.status, found.headers['content-range']]).toEqual([range, status, contentRange]);
    }
  });

  test.for([0, 1, 3, undefined])('maxRanges: %s allows exactly that many ranges', async (maxRanges) => {
    const { ask } = await start({ ...options, maxRanges });
    const askFor = (length) =>
      ask({ range: `bytes=${Array.from({ length }, (_, at) => `${at}-${at}`).join()}` });
    const limit = maxRanges ?? 64;
    expect((await askFor(limit)).status).toBe(limit === 0 ? 200 : 206);
    expect(await askFor(limit + 1)).toMatchObject({ status: 200, body: HUNDRED });
  });

  test('an empty file has no range to give', async () => {
    const { get } = await start(options);
    expect(await get('/empty')).toMatchObject({ status: 200, headers: { 'content-length': '0' } });
    expect((await get('/empty', { range: 'bytes=0-' })).status).toBe(416);
    expect((await get('/empty', { range: 'bytes=-5' })).status).toBe(200);
  });

  test('any set of ranges returns exactly those bytes', async () => {
    const { ask } = await start(options);
    const range = fc.oneof(
      fc
        .tuple(fc.nat(99), fc.nat(19))
        .map(([at, more]) => [`${at}-${at + more}`, at, Math.min(at + more, 99)]),
      fc.integer({ min: 80, max: 99 }).map((at) => [`${at}-`, at, 99]),
      fc.integer({ min: 1, max: 20 }).map((count) => [`-${count}`, 100 - count, 99]),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(range, { minLength: 1, maxLength: 5 }), async (ranges) => {
        const found = await ask({ range: `bytes=${ranges.map(([spelt]) => spelt).join(',')}` });
        expect(partsOf(found)).toEqual(
          ranges.map(([, first, last]) => [`bytes ${first}-${last}/100`, HUNDRED.slice(first, last + 1)]),
        );
      }),
    );
  });
});

test('offsets past 4 GiB are exact', async () => {
  const { get, at } = await startSite({});
  const far = 2 ** 32 + 7;
  const sparse = await open(at('big.txt'), 'w');
  await sparse.write('far away', far);
  await sparse.close();
  expect((await get('/big.txt', {}, 'HEAD')).headers['content-length']).toBe(String(far + 8));
  expect(partsOf(await get('/big.txt', { range: `bytes=${far}-${far + 2},-4` }))).toEqual([
    [`bytes ${far}-${far + 2}/${far + 8}`, 'far'],
    [`bytes ${far + 4}-${far + 7}/${far + 8}`, 'away'],
  ]);
});
