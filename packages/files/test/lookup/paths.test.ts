import { execFileSync } from 'node:child_process';
import { rename, rm, symlink, writeFile } from 'node:fs/promises';
import { files } from '@quayside/files';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeName, encodeName, fromBytes, toSystemPath } from '../../src/disk/name-bytes.ts';
import { isName } from '../../src/disk/paths.ts';
import { host, passTime, startSite } from '../support/site.ts';

const url = (path) => `/${path.split('/').map(encodeURIComponent).join('/')}`;

describe('names', () => {
  test('are found as people save them', async () => {
    const names = [
      'café x.txt',
      '100%.txt',
      '%41',
      'a#b',
      'a+b',
      'a?b',
      'a\\b',
      '日本語/ملف.txt',
      '😀',
      'a..b',
      ' a ',
    ];
    const { get } = await startSite(Object.fromEntries(names.map((name) => [name, name])));
    for (const name of names) expect((await get(url(name))).body).toBe(name);
    expect((await get('/a+b')).body).toBe('a+b');
  });

  test('are found in either normal form, name by name', async () => {
    const saved = [
      'é.txt'.normalize('NFC'),
      '한ü.txt'.normalize('NFD'),
      `${'ä'.normalize('NFD')}/${'ö'.normalize('NFC')}`,
    ];
    const { get } = await startSite(Object.fromEntries(saved.map((name) => [name, name])));
    for (const name of saved) {
      for (const form of ['NFC', 'NFD']) expect((await get(url(name.normalize(form)))).body).toBe(name);
    }
  });

  test('in ASCII have no second spelling', async () => {
    const { get } = await startSite({ 'Keys/a': 'secret' });
    for (const path of [url('\u212aeys/a'), '/Keys%2Fa', '/Keys//a', '//Keys/a', '/Keys%5Ca']) {
      expect((await get(path)).status).toBe(404);
    }
  });

  test('that are impossible are a 4xx', async () => {
    const { get, at } = await startSite({ a: 'a' });
    await symlink('loop', at('loop'));
    expect(JSON.parse((await get('/a%00.txt')).body)).toMatchObject({
      status: 400,
      code: 'INVALID_FILE_NAME',
    });
    for (const path of [
      '/%FF',
      '/%C0%AE%C0%AE/a',
      '/%ED%A0%80',
      `/${'é'.repeat(300)}`,
      '/x'.repeat(4000),
      '/loop',
    ]) {
      expect((await get(path.replaceAll('é', '%C3%A9'))).status).toBe(404);
    }
  });

  test('of any bytes survive the way to a link and back', () => {
    fc.assert(
      fc.property(fc.uint8Array(), (bytes) => {
        const name = decodeName(encodeName(fromBytes(Buffer.from(bytes))));
        expect(Buffer.from(toSystemPath(name))).toEqual(Buffer.from(bytes));
      }),
    );
  });

  test.for(['a\\..\\b', 'C:', 'page.eta::$DATA', 'page.eta.', 'page.eta '])(
    '%s is not one on Windows',
    (name) => {
      expect([isName(name, 'win32'), isName(name, 'linux')]).toEqual([false, true]);
    },
  );
});

describe('the root', () => {
  test('is left by no generated path', async () => {
    const tree = {
      'sub/a': 'public',
      '.env': 'SECRET',
      '../secret': 'SECRET',
      '../root-old/secret': 'SECRET',
    };
    const { get, at } = await startSite(tree, { listing: true });
    await symlink('..', at('up'));
    await symlink('../root-old', at('old'));
    await symlink('../../secret', at('sub/secret'));
    const step = fc.constantFrom(
      ...'.. .  sub up old root root-old %2e%2E .%2e %252e%252e ..; %c0%ae%c0%ae %00'.split(' '),
    );
    const slash = fc.constantFrom('/', '/', '/', '//', '%2f', '\\', '%5c', '%252f');
    const goal = fc.constantFrom('secret', '.env', '%2eenv', at('../secret'));
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(step, slash), { maxLength: 4 }), goal, async (steps, last) => {
        const { status, body } = await get(`/${steps.flat().join('')}${last}`);
        expect(body).not.toContain('SECRET');
        expect([400, 404]).toContain(status);
      }),
      { numRuns: 300 },
    );
  });

  test('may be left by a link only on request', async () => {
    const tree = { 'in.txt': 'in', '../out/a.txt': 'out', 'docs/x': '' };
    const { get, at, root } = await startSite(tree);
    await symlink('in.txt', at('alias'));
    await symlink('../out', at('out'));
    await symlink('../../out/a.txt', at('docs/index.html'));
    await symlink('../out/a.txt', at('in.txt.gz'));
    expect((await get('/alias')).body).toBe('in');
    expect((await get('/in.txt', { 'accept-encoding': 'gzip' })).body).toBe('in');
    for (const path of ['/out', '/out/a.txt', '/docs/']) expect((await get(path)).status).toBe(404);
    const open = await host(files(root, { allowOutsideLinks: true }));
    expect((await open.get('/out/a.txt')).body).toBe('out');
  });

  test('is not left by a link that replaces a folder after the lookup', async () => {
    const { get, at } = await startSite(
      { 'a/b': 'in', '../out/b': 'out' },
      { maxCacheSize: 0, revalidateInterval: Infinity },
    );
    expect((await get('/a/b')).body).toBe('in');
    await rm(at('a'), { recursive: true });
    await symlink('../out', at('a'));
    expect((await get('/a/b')).status).toBe(404);
  });

  test('can be a link that a deployment moves', async () => {
    const { at } = await startSite({ 'v1/a': 'one', 'v2/a': 'two' });
    await symlink('v1', at('current'));
    const { get } = await host(files(at('current')));
    expect((await get('/a')).body).toBe('one');
    await symlink('v2', at('next'));
    await rename(at('next'), at('current'));
    passTime(1000);
    expect((await get('/a')).body).toBe('two');
  });

  test('gives the new fallback as soon as a deployment has removed the old one', async () => {
    const { at } = await startSite({ 'v1/app.html': 'one', 'v2/app.html': 'two' });
    await symlink('v1', at('current'));
    const options = {
      fallback: 'app.html',
      fallbackFor: 'all',
      maxCacheSize: 0,
      revalidateInterval: Infinity,
    };
    const { get } = await host(files(at('current'), options));
    expect((await get('/page')).body).toBe('one');
    await symlink('v2', at('next'));
    await rename(at('next'), at('current'));
    await rename(at('v1'), at('old'));
    expect((await get('/page')).body).toBe('two');
  });

  test('may itself lie in a dot folder', async () => {
    const { at } = await startSite({ '.cache/site/a': 'a' });
    expect((await (await host(files(at('.cache/site')))).get('/a')).body).toBe('a');
  });
});

describe('dotfiles', () => {
  const tree = {
    '.env': 'x',
    '.git/config': 'x',
    'a/.b': 'x',
    '.well-known/.x': 'x',
    '.well-known-not/a': 'x',
  };

  test('are hidden, by name and behind links, apart from .well-known', async () => {
    const { get, at } = await startSite({ ...tree, '.well-known/security.txt': 'ok' });
    await symlink('.git', at('repo'));
    for (const path of [...Object.keys(tree), '.git', 'repo/config']) {
      expect((await get(`/${path}`)).status).toBe(404);
    }
    expect((await get('/.well-known/security.txt')).body).toBe('ok');
  });

  test('are served on request', async () => {
    expect((await (await startSite(tree, { allowDotfiles: true })).get('/.git/config')).body).toBe('x');
  });

  test('do not hide the files of a Kubernetes volume', async () => {
    const { get, at } = await startSite({ '..2026_01_01/a': 'a' });
    await symlink('..2026_01_01', at('..data'));
    await symlink('..data/a', at('a'));
    expect((await get('/a')).body).toBe('a');
    expect((await get('/..data/a')).status).toBe(404);
  });
});

test('a FIFO is 400, also where it has replaced a file, and is never a sibling or an index', async () => {
  const { get, at } = await startSite({ was: 'file' }, { maxCacheSize: 0, revalidateInterval: Infinity });
  await get('/was');
  await rm(at('was'));
  await writeFile(at('a'), 'a');
  execFileSync('mkfifo', ['pipe', 'was', 'a.gz', 'index.html'].map(at));
  for (const path of ['/pipe', '/was']) {
    expect(JSON.parse((await get(path)).body)).toMatchObject({ status: 400, code: 'NOT_A_REGULAR_FILE' });
  }
  expect((await get('/a', { 'accept-encoding': 'gzip' })).body).toBe('a');
  expect((await get('/')).status).toBe(404);
});

test("a link into a folder whose name only begins with the root's is outside the root", async () => {
  const { get, at } = await startSite({ '../root-private/secret': 'secret' });
  await symlink('../root-private/secret', at('link'));
  expect((await get('/link')).status).toBe(404);
});
