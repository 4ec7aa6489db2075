import assert from 'node:assert/strict';
import { resource, rest } from '@quayside/rest';
import { serve } from '@quayside/session';
import { z } from 'zod';

export async function main() {
  const ships = resource().post({ body: z.object({ name: z.string() }) }, ({ body }) => body);
  const server = await serve(rest({ ships }, { title: 'Harbour' }), { port: 0 });
  const get = async (path) => (await fetch(server.url + path)).text();

  for (const [type, body, expected] of [
    ['application/json', '{"name":"Argo"}', /"name":"Argo"/],
    ['application/yaml', 'name: Argo', /^name: Argo$/m],
    ['application/xml', '<ship><name>Argo</name></ship>', /<name>Argo<\/name>/],
  ]) {
    const headers = { 'content-type': type, accept: type };
    assert.match(
      await (await fetch(`${server.url}/ships`, { method: 'POST', headers, body })).text(),
      expected,
    );
  }
  assert.deepEqual(Object.keys(JSON.parse(await get('/openapi.json')).paths), ['/', '/ships']);
  const [, script] = /<script[^>]* src="([^"]+)"/.exec(await get('/docs'));
  assert.ok((await get(`/docs${script}`)).includes('rapi-doc'));
  await server.close();
}
