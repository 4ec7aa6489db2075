import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { noSkips } from './scripts/no-skips.js';
import { entries } from './scripts/workspaces.js';

/** Points each export path of a workspace at its source, so that a test needs no build. */
const alias = entries.map(({ specifier, source }) => ({
  find: new RegExp(`^${specifier}$`),
  replacement: source,
}));

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['{packages/*,conformance,examples}/test/**/*.test.ts', 'test/**/*.test.ts'],
    setupFiles: ['test/support/seed.ts'],
    // Many tests wait on a slow link or a child process, so even two cores have room for two at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 30_000,
    hookTimeout: 30_000,
    ...(process.env.CI && { reporters: ['default', noSkips] }),
  },
});
