import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const root = import.meta.dirname;
const folders = [...readdirSync(join(root, 'packages')).map((name) => `packages/${name}`), 'conformance'];

/** Points each export path of a workspace at its source, so that a test needs no build. */
function sourceAliases(folder) {
  const manifest = join(root, folder, 'package.json');
  if (!existsSync(manifest)) return [];
  const { name, exports = {} } = JSON.parse(readFileSync(manifest, 'utf8'));
  return Object.entries(exports)
    .filter(([, target]) => target.default)
    .map(([path, target]) => ({
      find: new RegExp(`^${name}${path.slice(1)}$`),
      replacement: join(root, folder, target.default.replace('dist', 'src').replace(/\.js$/, '.ts')),
    }));
}

export default defineConfig({
  resolve: { alias: folders.flatMap(sourceAliases) },
  test: {
    include: ['{packages/*,conformance,examples}/test/**/*.test.ts', 'test/**/*.test.ts'],
    setupFiles: ['test/support/seed.ts'],
    testTimeout: 30_000,
    hookTimeout: 30_000,
  },
});
