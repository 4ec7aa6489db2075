import { readFileSync } from 'node:fs';

/** The rows, as lists of cells, of the tables in a page of docs/ whose first cell is an error code. */
export function documentedCodes(page) {
  return readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8')
    .split('\n')
    .filter((line) => /^\| `[A-Z_]+` +\|/.test(line))
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll('`', '')),
    );
}
