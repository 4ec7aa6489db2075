import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { main } from '../../src/cli/main.ts';

/** Runs the command in this process. */
export async function command(args, { isTTY = false, env = {} } = {}) {
  const output = { stdout: '', stderr: '' };
  const stream = (name) => ({ isTTY, write: (text) => (output[name] += text) });
  const code = await main(args, { stdout: stream('stdout'), stderr: stream('stderr'), env });
  return { code, ...output };
}

/** A path in a folder that is removed when the test ends. */
export function scratch(name) {
  const folder = mkdtempSync(join(tmpdir(), 'quayside-conform-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, name);
}
