import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { run } from './project.js';

/** Lets CommonJS dependencies load Node's own modules in an ESM bundle. docs/bundling.md gives the same line. */
export const BANNER = "const require = process.getBuiltinModule('module').createRequire(import.meta.url);";

/** The export paths, and the programs, that reach such a dependency. Every other one must work with no banner. */
const WITH_BANNER = new Set(['push/client', 'push/redis', 'push.ts']);

/** Bundles each program, and all of each export path, to ESM and to CommonJS, and runs them in an empty folder. */
export function useBundles(project, programs, subpaths, prefix) {
  // A file of tests is given to Vitest, which cannot be a part of it.
  const paths = subpaths.filter((subpath) => subpath !== 'conformance/vitest');
  for (const format of ['esm', 'cjs']) {
    for (const withBanner of [false, true]) {
      const belongs = (name) => withBanner === (format === 'esm' && WITH_BANNER.has(name));
      const lines = [
        ...programs.filter(belongs).map((name) => `import './${name}';`),
        ...paths.filter(belongs).map((path, index) => `export * as entry${index} from '${prefix}${path}';`),
      ];
      if (lines.length > 0) bundleAndRun(project, lines.join('\n'), format, withBanner);
    }
  }
}

function bundleAndRun(project, contents, format, withBanner) {
  const folder = mkdtempSync(join(tmpdir(), 'quayside-bundle-'));
  try {
    const outfile = join(folder, format === 'esm' ? 'app.mjs' : 'app.cjs');
    const { warnings } = buildSync({
      stdin: { contents, resolveDir: project.folder },
      bundle: true,
      minify: true,
      platform: 'node',
      format,
      outfile,
      ...(withBanner && { banner: { js: BANNER } }),
    });
    if (warnings.length > 0) throw new Error(`esbuild warns: ${warnings[0].text}`);
    run(folder, process.execPath, outfile);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
