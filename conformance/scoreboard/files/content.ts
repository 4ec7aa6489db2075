import { chmod, mkdir, mkdtemp, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import type { RunningServer } from '../board.ts';

export const FLAGS = { file: '/lines.txt', 'outside-file': 'outside.txt' };

export const CONTENT = Buffer.from(Array.from({ length: 200 }, (_, at) => `line ${at}\n`).join(''));
export const MODIFIED = new Date('2024-05-06T07:08:09Z');

/** Starts a server on a root of its own, which holds one file in three codings and has another beside it. */
export async function withRoot(start: (root: string) => Promise<RunningServer>): Promise<RunningServer> {
  const parent = await mkdtemp(join(tmpdir(), 'quayside-files-'));
  const remove = () => rm(parent, { recursive: true, force: true });
  const root = join(parent, 'root');
  // The workers of nginx may run as another user.
  await chmod(parent, 0o755);
  await mkdir(root);
  await writeFile(join(parent, FLAGS['outside-file']), 'Not for clients\n');
  const variants = { '': CONTENT, '.gz': gzipSync(CONTENT), '.br': brotliCompressSync(CONTENT) };
  for (const [extension, bytes] of Object.entries(variants)) {
    await writeFile(join(root, FLAGS.file + extension), bytes);
    await utimes(join(root, FLAGS.file + extension), MODIFIED, MODIFIED);
  }
  try {
    const server = await start(root);
    return { url: server.url, flags: FLAGS, close: () => server.close().finally(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}
