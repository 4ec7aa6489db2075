import { once } from 'node:events';
import { mkdir, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { gunzipSync } from 'node:zlib';
import { eta, files } from '@quayside/files';
import { router } from '@quayside/session';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DEPLOYS, textOf } from '../support/deploys.js';
import { host, makeRoot, startSite } from '../support/site.ts';

const RELEASES = 15;
const PATIENT = { swapTimeout: 60_000 }; // longer than a test may take

describe.for([
  ['with the caches', { revalidateInterval: 40 }],
  ['from disk', { revalidateInterval: 0, maxCacheSize: 0 }],
])('under load, %s, each reply is of one release', ([, options]) => {
  test.for(Object.keys(DEPLOYS))('through %s', async (way) => {
    const { root, prefix = '', deploy, atomic = true } = DEPLOYS[way];
    const base = await makeRoot();
    deploy(base, 0);
    const site = files(join(base, root), {
      ...options,
      ...PATIENT,
      listing: true,
      templates: { '.eta': eta() },
    });
    const app = router()
      .get(`${prefix}/sent`, (request) => site.send(request, `${prefix}/a.txt`))
      .get(`${prefix}/rendered`, (request) => site.render(request, `${prefix}/page.eta`))
      .mount('/', site);
    const { get, log } = await host(app);

    const byTag = new Map();
    const file = ({ headers, bytes }) => {
      const text = String(headers['content-encoding'] ? gunzipSync(bytes) : bytes);
      expect(text).toBe(textOf(Number(/\d+/.exec(text)[0])));
      expect(byTag.get(headers.etag) ?? text).toBe(text);
      byTag.set(headers.etag, text);
    };
    const page = ({ body }) => expect(body).toMatch(atomic ? /^(\d+) \1$/ : /^\d+ \d+$/);
    const listing = ({ body }) =>
      expect(JSON.parse(body).map(({ name }) => name)).toEqual(expect.arrayContaining(['one', 'two']));
    const checks = Object.entries({
      '/a.txt': file,
      '/app.js': file,
      '/': file,
      '/deep/er/b.txt': file,
      '/sent': file,
      '/page.eta': page,
      '/rendered': page,
      '/list/': listing,
    });
    const ask = async ([path, check]) => {
      const answer = await get(prefix + path, { 'accept-encoding': 'gzip', accept: 'application/json' });
      expect([path, answer.status, log.error.mock.calls]).toEqual([path, 200, []]);
      check(answer);
    };
    await Promise.all(checks.map(ask));

    const workerData = { way, base, count: RELEASES };
    const worker = new Worker(new URL('../support/deploys.js', import.meta.url), { workerData });
    onTestFinished(() => worker.terminate());
    const state = { deploying: true };
    const deployed = once(worker, 'exit').finally(() => (state.deploying = false));
    const load = checks.map(async (check) => {
      while (state.deploying) await ask(check);
    });
    await Promise.all([deployed, ...load]);
    await expect.poll(async () => (await get(`${prefix}/a.txt`)).body).toBe(textOf(RELEASES));
  });
});

async function startLinked(tree, options = {}) {
  const base = await makeRoot(tree);
  const at = (path) => join(base, path);
  await symlink('v1', at('current'));
  const point = (target) => symlink(target, at('next')).then(() => rename(at('next'), at('current')));
  return { at, point, ...(await host(files(at('current'), { revalidateInterval: 0, ...options }))) };
}

test('a link that leads out is refused, into the old release too', async () => {
  const { get, at, point } = await startLinked({ 'v1/a': 'old', 'v1/in/a': 'old', 'v2/a': 'new' }, PATIENT);
  await symlink('../v1/a', at('v2/back'));
  await symlink('../v1/in', at('v2/in'));
  expect((await get('/in/a')).body).toBe('old');
  await point('v2');
  for (const path of ['/back', '/in/a', '/in/']) expect((await get(path)).status).toBe(404);
});

test('a true miss is not waited for', async () => {
  const { get, at, point } = await startLinked({ 'v1/a': '', 'v1/old/a': '', 'v2/b': '' }, PATIENT);
  await symlink('nowhere', at('v1/dangling'));
  for (const path of ['/a', '/old/a']) expect((await get(path)).status).toBe(200);
  await rm(at('v1/a'));
  for (const path of ['/a', '/b', '/no/such/a', '/old/b', '/dangling'])
    expect((await get(path)).status).toBe(404);
  await point('v2');
  expect((await get('/old/a')).status).toBe(404);
});

test.for(['', 'in'])(
  'the folder "%s" is a miss once it stays away, and is served when it is back',
  async (folder) => {
    const { get, at } = await startSite({ 'in/a': 'one' }, { revalidateInterval: 0, swapTimeout: 20 });
    await get('/in/a');
    await rm(at(folder), { recursive: true });
    expect((await get('/in/a')).status).toBe(404);
    await mkdir(at('in'), { recursive: true });
    await writeFile(at('in/a'), 'two');
    expect((await get('/in/a')).body).toBe('two');
  },
);

test('a page keeps to the partials of its release, and is rendered anew if that is deleted', async () => {
  let during = async () => {};
  const { get, at, point } = await startLinked(
    {
      'v1/page.eta': "1 <%~ include('old') %>",
      'v1/old.eta': '1',
      'v2/page.eta': "2 <%~ include('new') %>",
      'v2/new.eta': '2',
    },
    { templates: { '.eta': eta() }, templateData: () => during().then(() => ({})) },
  );
  during = () => point('v2');
  expect((await get('/page.eta')).body).toBe('1 1');
  during = () => point('v1').then(() => rm(at('v2/new.eta'), { force: true }));
  expect((await get('/page.eta')).body).toBe('1 1');
});
