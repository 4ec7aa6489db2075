import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { html, reply } from '@quayside/http-core';
import { router } from '@quayside/session';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { hasChromium, openPage } from '../support/browser.ts';
import { listen } from '../support/client.ts';
import { api } from '../support/harbour.ts';

const source = fileURLToPath(new URL('../../src/', import.meta.url));
const { outputFiles, metafile } = await build({
  absWorkingDir: source,
  entryPoints: ['client.ts'],
  bundle: true,
  minify: true,
  format: 'esm',
  write: false,
  metafile: true,
});
const script = outputFiles[0].contents;

test('the client holds nothing of the server, and is under 3 KB gzipped', () => {
  expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith('client'))).toEqual([]);
  expect(gzipSync(script).length).toBeLessThan(3000);
});

test.skipIf(!hasChromium)('it runs in a browser', { timeout: 90_000 }, async () => {
  const uploads = resource()
    .post({ body: z.object({ scan: z.file() }) }, ({ body }) => body.scan)
    .put({ stream: 'values', body: z.int() }, ({ body }) => body);
  const url = await listen(
    router()
      .get('/', () => html('<title>Client</title>'))
      .get('/client.js', () => reply(script, { headers: { 'Content-Type': 'text/javascript' } }))
      .mount('/api', api)
      .mount('/uploads', rest(uploads)),
  );
  const page = await openPage();
  await page.goto(url);
  const outcome = await page.evaluate(`(async () => {
    const { client } = await import('/client.js');
    const { ships } = client('/api', { fetch });
    const uploads = client('/uploads');
    return [
      (await ships.post({ body: { name: 'Aurora' } })).id,
      (await Array.fromAsync(await ships('7').log.get())).map((row) => row.knots),
      await ships('sunk').get().catch((error) => error.status),
      await (await uploads.post({ body: { scan: new File(['dots'], 'a.txt') } })).text(),
      await Array.fromAsync(await uploads.put({ body: (async function* () { yield* [1, 2]; })() })),
    ];
  })()`);
  expect(outcome).toEqual(['8', [4, 9], 404, 'dots', [1, 2]]);
});
