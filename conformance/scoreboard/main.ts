// Judges every server on the boards, and prints the tables. `--write` puts them in docs/conformance.md.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { conform } from '@quayside/conformance';
import type { Board, Entrant } from './board.ts';
import { boards } from './boards.ts';
import { tables, type Score } from './tables.ts';

const DOCS = new URL('../../../docs/conformance.md', import.meta.url);
const PLACE = /(?<=<!-- scoreboard -->\n)[^]*(?=<!-- \/scoreboard -->)/;

function versionOf({ package: name, version }: Entrant): string {
  if (name === undefined) return version?.() ?? '';
  // Not every package exports its manifest.
  const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
  const manifest = folders
    .map((folder) => join(folder, name, 'package.json'))
    .find((path) => existsSync(path));
  return manifest ? (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version : '';
}

async function score(entrant: Entrant, { sections }: Board): Promise<Score> {
  const server = await entrant.start();
  try {
    const report = await conform(server.url, { sections, flags: server.flags });
    return { name: entrant.name, version: versionOf(entrant), report };
  } finally {
    await server.close();
  }
}

const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});
const chosen = boards.filter(({ sections }) => positionals.every((name) => sections.includes(name)));
if (chosen.length === 0 || (values.write && positionals.length > 0)) {
  console.error('Usage: npm run scoreboard -- [--write | SECTION]');
  process.exit(2);
}

let markdown = '';
for (const board of chosen) {
  const scores: Score[] = [];
  for (const entrant of [board.ours, ...board.peers]) scores.push(await score(entrant, board));
  markdown += `\n### ${board.title}\n\n${tables(scores)}\n`;
}
console.log(markdown);
if (values.write)
  writeFileSync(
    DOCS,
    readFileSync(DOCS, 'utf8').replace(PLACE, () => `${markdown}\n`),
  );
