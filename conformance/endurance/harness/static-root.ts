import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { contentOf } from '../server/content.ts';
import { KiB, MiB } from '../server/protocol.ts';
import type { TrialRun } from './trial.ts';

/** Text that no reply may hold: it is in a dotfile, and in a file beside the root. */
export const SECRET = 'the-harbour-master-password';

export const FILES = {
  'small.txt': contentOf('small', 4 * KiB),
  'medium.bin': contentOf('medium', 300 * KiB),
  /** Too large for the cache. */
  'large.bin': contentOf('large', 5 * MiB),
};

export function scratchFolder(run: TrialRun): string {
  const folder = mkdtempSync(join(tmpdir(), 'quayside-endurance-'));
  run.defer(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Makes the folder that `/files` serves. */
export function createStaticRoot(run: TrialRun): string {
  const root = join(scratchFolder(run), 'public');
  mkdirSync(join(root, 'docs'), { recursive: true });
  const contents = {
    ...FILES,
    'small.txt.gz': gzipSync(FILES['small.txt']),
    'docs/café menu.txt': 'Tea',
    'page.eta': "Hello, <%= it.request.query.get('name') %>",
    '.env': SECRET,
    '../secret.txt': SECRET,
  };
  for (const [name, content] of Object.entries(contents)) writeFileSync(join(root, name), content);
  execFileSync('mkfifo', [join(root, 'fifo')]);
  return root;
}
