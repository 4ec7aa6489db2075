import assert from 'node:assert/strict';
import { resource, rest } from '@quayside/rest';
import { onNode } from './node-host.ts';

export const ships = resource().get(() => [{ name: 'Argo' }]);

void onNode(rest({ ships }, { title: 'Harbour' }), async (url) => {
  const get = async (path: string, accept: string) =>
    (await fetch(url + path, { headers: { accept } })).text();
  assert.deepEqual(JSON.parse(await get('/ships', 'application/json')), [{ name: 'Argo' }]);
  assert.equal(await get('/ships', 'application/yaml'), '- name: Argo\n');

  // The viewer of the docs page is embedded by the build.
  const [, script = ''] = /<script[^>]* src="([^"]+)"/.exec(await get('/docs', 'text/html')) ?? [];
  const viewer = await fetch(new URL(script, `${url}/docs`));
  assert.match(viewer.headers.get('content-type') ?? '', /javascript/);
});
