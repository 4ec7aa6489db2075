import { rm, symlink, writeFile } from 'node:fs/promises';
import { eta } from '@quayside/files';
import { HttpError } from '@quayside/http-core';
import { describe, expect, test, vi } from 'vitest';
import { passTime, startSite } from '../support/site.ts';

const start = (tree, options?, around?) =>
  startSite(tree, { templates: { '.eta': eta() }, ...options }, around);

test('are off by default', async () => {
  expect((await (await startSite({ 'a.eta': '<%= 1 %>' })).get('/a.eta')).body).toBe('<%= 1 %>');
});

test('escape, and get the request with the data and functions of the user', async () => {
  const templateData = async (_, path) => ({ path, shout: async (words) => words.toUpperCase() });
  const tree = { 'docs/index.eta': "<%= it.path %> <%= await it.shout(it.request.query.get('q')) %>" };
  const { body, headers } = await (await start(tree, { templateData })).get('/docs/?q=%3Cb%3E');
  expect(body).toBe('docs/index.eta &lt;B&gt;');
  expect(headers['content-type']).toBe('text/html; charset=utf-8');
});

test('take their type from the inner extension, and no caching from a glob', async () => {
  const { get } = await start(
    { 'feed.xml.eta': '<a/>' },
    { extensions: ['.eta'], cacheControl: 'immutable' },
  );
  expect((await get('/feed.xml')).headers).toMatchObject({
    'content-type': 'application/xml',
    'cache-control': 'no-cache',
  });
});

test('are compiled once, again when the file changes, and again after purge()', async () => {
  const engine = { compile: vi.fn((source) => source.toUpperCase()), render: (compiled) => compiled };
  const { get, at, site } = await startSite({ 'a.up': 'one' }, { templates: { up: engine } });
  await Promise.all([get('/a.up'), get('/a.up')]);
  passTime(1000);
  expect((await get('/a.up')).body).toBe('ONE');
  expect(engine.compile).toHaveBeenCalledTimes(1);
  await writeFile(at('a.up'), 'two');
  passTime(1000);
  expect((await get('/a.up')).body).toBe('TWO');
  site.purge();
  await get('/a.up');
  expect(engine.compile).toHaveBeenCalledTimes(3);
  await rm(at('a.up'));
  passTime(1000);
  expect((await get('/a.up')).status).toBe(404);
});

test('can be rendered by any handler, with a status and fields', async () => {
  const init = { status: 410, headers: { 'Cache-Control': 'no-store' } };
  const around = (site) => (request) => site.render(request, request.query.get('view'), { name: 'x' }, init);
  const tree = {
    '.views/gone.eta': '<%= it.name %> of <%= it.site %>',
    '.env': 'secret',
    '../out.eta': 'secret',
  };
  const { get } = await start(tree, { templateData: { name: 'shared', site: 'y' } }, around);
  const page = { status: 410, body: 'x of y', headers: { 'cache-control': 'no-store' } };
  expect(await get('/?view=.views/gone.eta', {}, 'POST')).toMatchObject(page);
  for (const view of ['.env', '../out.eta', 'nope.eta']) {
    expect(JSON.parse((await get(`/?view=${view}`)).body).code).toBe('TEMPLATE_NOT_FOUND');
  }
});

test('never show their source, under any spelling', async () => {
  const source = '<% /* SOURCE */ %>page';
  const copies = ['a.eta.gz', 'a.eta.br', 'a.eta~', '#a.eta#', 'a.ETA.bak'];
  const tree = Object.fromEntries(['a.eta', 'B.ETA', 'é.eta', ...copies].map((name) => [name, source]));
  const around = (site) => (request) =>
    request.search ? site.send(request, 'a.eta', { download: true }) : site(request);
  const { get, at } = await start({ ...tree, c: 'plain' }, { listing: true }, around);
  await symlink('a.eta', at('alias.txt'));
  await symlink('a.eta', at('c.gz'));
  const headers = { 'accept-encoding': 'br, gzip', range: 'bytes=0-' };
  for (const path of ['/a.eta', '/a%2Eet%61', '/B.ETA', '/e%CC%81.eta', '/?send']) {
    expect((await get(path, headers)).body).toBe('page');
  }
  for (const name of [...copies, 'alias.txt', 'a.eta.', 'a.eta ', 'a.eta::$DATA']) {
    expect((await get(`/${encodeURIComponent(name)}`, headers)).status).toBe(404);
  }
  expect((await get('/c', headers)).body).toBe('plain');
  const listed = JSON.parse((await get('/', { accept: 'application/json' })).body);
  expect(listed.map(({ name }) => name)).toEqual(['a.eta', 'B.ETA', 'c', 'é.eta']);
});

test('are read as editors save them, or refused with the cause', async () => {
  const source = 'é<%= 1 %>';
  const tree = {
    'bom.eta': `\ufeff${source}`,
    'wide.eta': Buffer.from(`\ufeff${source}`, 'utf16le'),
    'latin.eta': Buffer.from(source, 'latin1'),
  };
  const { get } = await start(tree, { errorDetail: 'message' });
  expect((await get('/bom.eta')).body).toBe('é1');
  expect((await get('/wide.eta')).body).toBe('é1');
  expect((await get('/latin.eta')).body).toContain('latin.eta is not UTF-8');
});

test('pass on an HttpError that a function of the user throws', async () => {
  const templateData = { find: () => Promise.reject(new HttpError(404, 'No such invoice')) };
  expect(
    (await (await start({ 'a.eta': '<%= await it.find() %>' }, { templateData })).get('/a.eta')).status,
  ).toBe(404);
});

describe('Eta', () => {
  test('takes its settings, where undefined leaves escaping on, and refuses an unknown one', async () => {
    const templates = { '.eta': eta({ tags: ['{{', '}}'], autoEscape: undefined }) };
    expect((await (await start({ 'a.eta': "{{= '<' }}" }, { templates })).get('/a.eta')).body).toBe('&lt;');
    expect(() => eta({ views: 'views' })).toThrow('unknown option "views"');
  });

  test('has layouts, blocks and partials, which follow their files', async () => {
    const { get, at } = await start({
      'docs/a.eta': `<% layout('/.views/page') %><% block('title', () => { %>T<% }) %><%~ include('../.views/row', { n: 1 }) %>`,
      '.views/page.eta': `[<%~ block('title') %>|<%~ it.body %>|<%~ await includeAsync('ce' + 'll', { n: 2 }) %>]`,
      '.views/row.eta': `(<%~ include("./cell.eta") %>)`,
      '.views/cell.eta': '<%= it.n %>',
    });
    expect((await get('/docs/a.eta')).body).toBe('[T|(1)|2]');
    expect((await get('/.views/cell.eta')).status).toBe(404);
    await writeFile(at('.views/cell.eta'), '#<%= it.n %>');
    passTime(1000);
    expect((await get('/docs/a.eta')).body).toBe('[T|(#1)|#2]');
  });

  test('lets a partial include itself, and name one that it never uses', async () => {
    const { get } = await start({
      'a.eta': `<% /* include('gone') */ %><%~ include('count', { n: 3 }) %>`,
      'count.eta': `<%= it.n %><%~ it.n > 1 ? include('count', { n: it.n - 1 }) : '' %>`,
    });
    expect((await get('/a.eta')).body).toBe('321');
  });

  test.for([
    [`<%~ include('gone') %>`, 'gone.eta does not exist'],
    [`<%~ include('../out') %>`, 'is not within the root'],
    [`<%~ include('a' + '') %>`, 'use await includeAsync()'],
    ['<%= oops', 'a.eta: unclosed tag at line 1'],
  ])('explains what is wrong with %s', async ([source, cause]) => {
    const { get } = await start({ 'a.eta': source, '../out.eta': 'secret' }, { errorDetail: 'message' });
    expect(JSON.parse((await get('/a.eta')).body)).toMatchObject({
      status: 500,
      detail: expect.stringContaining(cause),
    });
  });
});
