import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/**
 * Runs the first sample under a heading of the manual, on a free port, for one test. `change` edits its source.
 * Gives the URL of its server, and whatever it exports.
 */
export async function startProgram(page, heading, change = (source) => source) {
  const markdown = await readFile(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
  const [, sample] = /```ts\n(.*?)```/s.exec(markdown.split(`\n## ${heading}\n`)[1]);
  const source = sample
    .replace('await serve(', 'export const server = await serve(')
    .replace('port: 3000', 'port: 0, shutdownTimeout: 100');

  // Inside the checkout, where its imports are found.
  const cache = join(import.meta.dirname, '.cache');
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, 'program-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, 'main.ts'), change(source));

  const program = await import(join(folder, 'main.ts'));
  onTestFinished(() => program.server.close());
  return { ...program, url: new URL(program.server.url).origin };
}
