import { closeSync, openSync } from 'node:fs';
import { symlink, truncate, utimes, writeFile } from 'node:fs/promises';
import { text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { findProgram } from '../../../../test/support/programs.ts';
import { startSite } from '../support/site.ts';

const JSON_ONLY = { accept: 'application/json' };
const executablePath = findProgram('chromium');

test('is off by default, and yields to an index', async () => {
  const tree = { 'a/x': '', 'b/index.html': 'index' };
  expect((await (await startSite(tree)).get('/a/')).status).toBe(404);
  expect((await (await startSite(tree, { listing: true })).get('/b/')).body).toBe('index');
});

test('as JSON has what can be fetched, folders first and in natural order', async () => {
  const tree = { a10: '', a2: 'ab', B: '', 'z z/x': '', '.env': '', '../secret': '' };
  const { get, at } = await startSite(tree, { listing: true });
  await utimes(at('a2'), 1e9, 1e9);
  for (const [name, to] of Object.entries({ link: 'a2', out: '../secret', env: '.env', broken: 'nope' })) {
    await symlink(to, at(name));
  }
  const { body, headers } = await get('/', JSON_ONLY);
  const entries = JSON.parse(body);
  expect(headers.vary).toBe('Accept');
  expect(entries.map(({ href }) => href)).toEqual(['z%20z/', 'a2', 'a10', 'B', 'link']);
  expect(entries[1]).toEqual({
    name: 'a2',
    href: 'a2',
    type: 'file',
    size: 2,
    modified: '2001-09-09T01:46:40.000Z',
  });
});

test('shows a size in the unit that suits it', async () => {
  const { get, at } = await startSite({ a: '', b: '', c: '', d: '' }, { listing: true });
  const sizes = { a: 1023, b: 1024, c: 2 ** 20 - 1, d: 1.5 * 2 ** 20 };
  for (const [name, size] of Object.entries(sizes)) await truncate(at(name), size);
  const shown = (await get('/')).body.match(/(?<=<td>)[\d.]+ \w*B/g);
  expect(shown).toEqual(['1023 B', '1.0 KiB', '1.0 MiB', '1.5 MiB']);
});

test('has all of 10,000 entries', async () => {
  const { get, at } = await startSite({}, { listing: true });
  for (let count = 0; count < 10_000; count++) closeSync(openSync(at(`file ${count}`), 'w'));
  expect((await get('/')).body.match(/<a href="file%20\d+"/g)).toHaveLength(10_000);
});

test('a hook replaces the page, but not the JSON', async () => {
  const onListing = (_, path, entries) => text(`${path}: ${entries[0].name}`);
  const { get } = await startSite({ 'a/b': '' }, { listing: true, onListing });
  expect(await get('/a/')).toMatchObject({ body: 'a: b', headers: { vary: 'Accept' } });
  expect(JSON.parse((await get('/a/', JSON_ONLY)).body)).toHaveLength(1);
});

test.skipIf(!executablePath)('in a browser, any name stays text and its link works', async () => {
  const folder = '<i>"&amp;';
  const names = [
    '<img src=x onerror=alert(1)>',
    '"\'&lt;',
    'javascript:alert(1)',
    'a#b?c%20d+',
    ' two  spaces',
    'a\\b',
    'ملف',
  ];
  const tree = Object.fromEntries(
    [...names, 'new\nline', 'a\u202egpj.exe'].map((name) => [`${folder}/${name}`, name]),
  );
  const { url, at } = await startSite(tree, { listing: true }, (site) => router().mount('/pub', site));
  const latin1 = Buffer.concat([Buffer.from(at(`${folder}/caf`)), Buffer.of(0xe9)]);
  // Some file systems, such as those of macOS, take no name that is not UTF-8.
  const legacy = await writeFile(latin1, 'legacy').then(
    () => ({ 'caf\ufffd': 'legacy' }),
    () => ({}),
  );

  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
  ];
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(new URL('/pub', url).href);
  await page.click('tbody a');
  await page.waitForSelector('a[rel=up]');
  expect(await page.textContent('h1')).toBe(`Index of /pub/${folder}/`);
  expect(await page.$eval('table', (table) => getComputedStyle(table).tableLayout)).toBe('fixed');

  const links = await page.$$eval('tbody a:not([rel])', (all) => all.map((a) => [a.textContent, a.href]));
  const fetched = await Promise.all(
    links.map(async ([name, href]) => [name, await (await fetch(href)).text()]),
  );
  expect(Object.fromEntries(fetched)).toEqual({
    ...Object.fromEntries(names.map((name) => [name, name])),
    ...legacy,
    'new\ufffdline': 'new\nline',
    'a\ufffdgpj.exe': 'a\u202egpj.exe',
  });
});
