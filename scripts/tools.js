import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './workspaces.js';

/** The script behind a command of a development dependency, to run with `process.execPath` on any platform. */
export function toolPath(name, command = name) {
  const folder = join(root, 'node_modules', name);
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return join(folder, typeof bin === 'string' ? bin : bin[command]);
}
