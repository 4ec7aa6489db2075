import { AsyncLocalStorage } from 'node:async_hooks';
import { truncate } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { startSite } from './support/site.ts';

const user = new AsyncLocalStorage();
const asUser = (site) => (request) => user.run(request.query.get('user'), site, request);

test('requests that share a lookup, a load or a template each keep their own context', async () => {
  const seen = [];
  const note = (request) => void seen.push([request.query.get('user'), user.getStore()]);
  const engine = {
    compile: () => user.getStore() ?? 'nobody',
    render: (by) => `${by} ${String(user.getStore())}`,
  };
  const hooks = { onLookup: note, onHeaders: note, onListing: note, onNotFound: note, templateData: note };
  const options = { ...hooks, listing: true, etag: 'content', templates: { '.t': engine } };
  const { get } = await startSite({ a: 'a', 'page.t': '' }, options, asUser);
  const users = ['ada', 'bo', 'cy'];
  const all = (path) => Promise.all(users.map(async (name) => (await get(`${path}?user=${name}`)).body));
  expect(await all('/page.t')).toEqual(users.map((name) => `nobody ${name}`));
  for (const path of ['/a', '/', '/missing']) await all(path);
  expect(seen).toHaveLength(27);
  expect(seen.filter(([asked, store]) => asked !== store)).toEqual([]);
});

test('onError has the context of the request whose body broke, whoever reads it', async () => {
  let store;
  const onError = () => void (store = user.getStore());
  const around = (site) => async (request) => {
    const { body } = await asUser(site)(request);
    await truncate(at('a'));
    await user.run('bo', () => body[Symbol.asyncIterator]().next()).catch(() => {});
  };
  const { get, at } = await startSite({ a: 'text' }, { maxCacheSize: 0, onError }, around);
  await get('/a?user=ada');
  expect(store).toBe('ada');
});
