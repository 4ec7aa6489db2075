// Whole programs on the build, as teams ship them: bundled and away from node_modules, or under Bun.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { redisProgram, startRedis } from '../../packages/push/test/support/redis-server.ts';
import { BANNER } from '../../scripts/install/bundles.js';
import { root } from '../../scripts/workspaces.js';
import { certificate, openssl } from '../support/certificates.ts';
import { findProgram } from '../support/programs.ts';
import { scratch } from './scratch.ts';

const bun = findProgram('bun');

const programs = [
  { name: 'server' },
  { name: 'protocols', skip: !openssl },
  { name: 'workers' },
  { name: 'files' },
  { name: 'sse' },
  { name: 'rest' },
  { name: 'websocket', needsBanner: true },
  { name: 'gateways' },
  { name: 'telemetry' },
  { name: 'sse-client', needsBanner: true },
  { name: 'redis', needsBanner: true, skip: !redisProgram },
];

const entry = (from) =>
  `import { main } from ${JSON.stringify(from)}; main().then(() => console.log('done'));`;

describe.each(programs)('the program $name', ({ name, needsBanner, skip }) => {
  const source = join(import.meta.dirname, 'programs', `${name}.js`);

  async function run(runtime, file, content) {
    const cwd = scratch({
      [file]: content,
      ...(name === 'protocols' && { 'certificate.json': JSON.stringify(certificate()) }),
    });
    const env = { ...process.env, ...(name === 'redis' && { REDIS_URL: (await startRedis()).url }) };
    const { stdout } = await promisify(execFile)(runtime, [file], { cwd, env, timeout: 25_000 });
    return stdout;
  }

  test.skipIf(skip).each([
    { format: 'esm', file: 'app.mjs' },
    { format: 'cjs', file: 'app.cjs' },
  ])('runs as a minified $format bundle', async ({ format, file }) => {
    const { outputFiles, warnings } = await build({
      stdin: { contents: entry(source), resolveDir: root },
      bundle: true,
      minify: true,
      platform: 'node',
      format,
      write: false,
      ...(needsBanner && format === 'esm' && { banner: { js: BANNER } }),
    });
    expect(warnings).toEqual([]);
    expect(await run(process.execPath, file, outputFiles[0].text)).toMatch(/^done$/m);
  });

  test.skipIf(skip || !bun)('runs under Bun', async () => {
    expect(await run(bun, 'app.mjs', entry(pathToFileURL(source).href))).toMatch(/^done$/m);
  });
});

test.each(['esm', 'cjs'])('the all-in-one paths give initialized modules in a %s bundle', async (format) => {
  // http-core/node is also reached by the import() with which serve() loads HTTP/2.
  const contents = `import { text } from 'quayside/http-core';
    import { toNodeListener } from 'quayside/http-core/node';
    import { sse } from 'quayside/push';
    import { serve } from 'quayside/session';
    import { createServer } from 'node:http';
    const server = createServer(toNodeListener(() => text('Ahoy'))).listen(0, '127.0.0.1', async () => {
      console.log(await (await fetch('http://127.0.0.1:' + server.address().port)).text(), typeof serve, typeof sse);
      server.close();
    });`;
  const cwd = scratch({});
  const outfile = join(cwd, format === 'esm' ? 'app.mjs' : 'app.cjs');
  await build({ stdin: { contents, resolveDir: root }, bundle: true, platform: 'node', format, outfile });
  const { stdout } = await promisify(execFile)(process.execPath, [outfile], { cwd, timeout: 25_000 });
  expect(stdout).toBe('Ahoy function function\n');
});

test('the manual gives the banner that is tested', () => {
  expect(readFileSync(join(root, 'docs/bundling.md'), 'utf8')).toContain(`--banner:js="${BANNER}"`);
});
