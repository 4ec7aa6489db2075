// Judges every server on the boards, and prints the tables. `--write` puts them in the docs.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { conform } from '@quayside/conformance';
import type { Board, ScoredServer } from './board.ts';
import { boards } from './boards.ts';
import { tables, type Score } from './tables.ts';

const DOCS = new URL('../../../../docs/', import.meta.url);
const PLACE = /(?<=<!-- scoreboard -->\n)[^]*(?=<!-- \/scoreboard -->)/;

function versionOf({ package: name, version }: ScoredServer): string {
  if (name === undefined) return version?.() ?? '';
  // Not every package exports its manifest.
  const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
  const manifest = folders
    .map((folder) => join(folder, name, 'package.json'))
    .find((path) => existsSync(path));
  return manifest ? (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version : '';
}

async function score(scored: ScoredServer, { sections }: Board): Promise<Score> {
  const server = await scored.start();
  try {
    const report = await conform(server.url, { sections, flags: server.flags });
    return { name: scored.name, version: versionOf(scored), report };
  } finally {
    await server.close();
  }
}

const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});
const pageOf = ({ page = 'conformance.md' }: Board) => page;
const named = boards.filter(({ sections }) => positionals.every((name) => sections.includes(name)));
if (named.length === 0) {
  console.error('Usage: npm run scoreboard -- [--write] [SECTION]');
  process.exit(2);
}

// A page is written whole, so it needs all of its boards and all of their servers.
const chosen = values.write ? boards.filter((board) => named.map(pageOf).includes(pageOf(board))) : named;
const missing = chosen.flatMap(({ peers }) => peers).filter(({ version }) => version && !version());
for (const { name } of missing) console.error(`${name} is not installed, or not on PATH`);
if (values.write && missing.length > 0) process.exit(2);

const pages = new Map<string, string>();
for (const board of chosen) {
  const scores: Score[] = [];
  for (const scored of [board.ours, ...board.peers]) {
    if (!missing.includes(scored)) scores.push(await score(scored, board));
  }
  const markdown = `\n### ${board.title}\n\n${tables(scores)}\n`;
  pages.set(pageOf(board), (pages.get(pageOf(board)) ?? '') + markdown);
  console.log(markdown);
}
for (const [page, markdown] of values.write ? pages : []) {
  const file = new URL(page, DOCS);
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace(PLACE, () => `${markdown}\n`),
  );
}
