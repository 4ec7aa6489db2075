import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { eta, files } from '@quayside/files';
import { onNode } from './node-host.ts';

mkdirSync('public', { recursive: true });
writeFileSync('public/style.css', 'p {}');
writeFileSync('public/index.eta', '<%= 6 * 7 %>');

export const site = files('public', { templates: { '.eta': eta() } });

void onNode(site, async (url) => {
  assert.match((await fetch(`${url}/style.css`)).headers.get('content-type') ?? '', /^text\/css/);
  assert.equal(await (await fetch(url)).text(), '42');
});
