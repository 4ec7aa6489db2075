import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { eta, files } from '@quayside/files';
import { serve } from '@quayside/session';

export async function main() {
  const root = mkdtempSync('public-');
  const large = '0123456789'.repeat(500_000);
  mkdirSync(`${root}/docs`);
  writeFileSync(`${root}/docs/style.css`, 'p {}');
  writeFileSync(`${root}/large.bin`, large);
  writeFileSync(`${root}/index.eta`, '<%= 6 * 7 %>');
  const server = await serve(files(root, { templates: { '.eta': eta() }, listing: true }), { port: 0 });
  const get = async (path, headers) => (await fetch(server.url + path, { headers })).text();

  assert.match((await fetch(`${server.url}/docs/style.css`)).headers.get('content-type'), /^text\/css/);
  assert.equal(await get('/'), '42');
  assert.match(await get('/docs/'), /style\.css/);
  assert.ok((await get('/large.bin')) === large);
  assert.equal(await get('/large.bin', { range: 'bytes=12-14' }), '234');
  await server.close();
}
