// Builds the binary with AddressSanitizer and UBSan, and runs its tests and the transport suite on that build.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { toolPath } from '../../../scripts/tools.js';
import { root } from '../../../scripts/workspaces.js';

const binary = join(root, '.cache/native/sanitized.node');
execFileSync(process.execPath, [join(import.meta.dirname, '../compile.js'), '--sanitize', binary], {
  stdio: 'inherit',
});

const env = {
  ...process.env,
  NATIVE_BINARY: binary,
  RUNS: process.env.RUNS ?? '400',
  // Node itself is not built with the sanitizer, whose runtime must then be loaded first.
  LD_PRELOAD: execFileSync('cc', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim(),
  // Node does not free all its memory at exit. The test of random calls counts descriptors.
  ASAN_OPTIONS: 'detect_leaks=0',
};
const tests = ['packages/native/test/binary', 'packages/session/test/transport/'];
const { status } = spawnSync(
  process.execPath,
  [toolPath('vitest'), 'run', '--testTimeout=180000', ...tests],
  { cwd: root, env, stdio: 'inherit' },
);
process.exitCode = status ?? 1;
