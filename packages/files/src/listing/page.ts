import { createHash } from 'node:crypto';
import type { ListingEntry } from '../config/listing-entry.ts';

const STYLE = `
:root { color-scheme: light dark; --faint: #59636e; --line: #d8dee4; --link: #0757ba }
@media (prefers-color-scheme: dark) { :root { --faint: #9aa4af; --line: #30363d; --link: #79b8ff } }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.3rem; font-weight: 600; overflow-wrap: anywhere }
table { width: 100%; border-collapse: collapse; table-layout: fixed }
th, td { padding: .4rem .5rem; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top }
th, td + td, p { color: var(--faint); font-size: .875rem; font-weight: 400; font-variant-numeric: tabular-nums }
th + th, td + td { text-align: right; white-space: nowrap; width: 5rem }
th:last-child, td:last-child { width: 9rem }
a { color: var(--link); text-decoration: none; white-space: pre-wrap; overflow-wrap: anywhere }
a:hover { text-decoration: underline }
a[href$="/"] { font-weight: 600 }
p { padding: 0 .5rem }
@media (max-width: 32rem) { th:last-child, td:last-child { display: none } }
`;

/** The page runs no script and loads nothing, and this Content-Security-Policy enforces that. */
export const PAGE_POLICY = `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`;

// Control characters would be invisible, and a direction override would show "gpj.exe" as "exe.jpg".
const DECEPTIVE = /[\p{Control}\u202a-\u202e\u2066-\u2069]/gu;

function asText(name: string): string {
  return name.replace(DECEPTIVE, '\ufffd').replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

function formatSize(size: number): string {
  if (size < 1024) return `${size} B`;
  // What would round to 1024.0 of one unit is 1.0 of the next.
  const power = Math.floor(Math.log2(size * (1024 / 1023.95)) / 10);
  return `${(size / 1024 ** power).toFixed(1)} ${UNITS[power]}`;
}

function row({ name, href, type, size, modified }: ListingEntry): string {
  const link = `<a href="${href}" dir="auto">${asText(name)}${type === 'folder' ? '/' : ''}</a>`;
  const time = Number.isNaN(modified.getTime()) ? '' : modified.toISOString().slice(0, 16).replace('T', ' ');
  return `<tr><td>${link}<td>${size === null ? '' : formatSize(size)}<td>${time}\n`;
}

/** The rows of a folder's entries, for as long as those are cached. */
const rendered = new WeakMap<readonly ListingEntry[], string>();

function rows(entries: readonly ListingEntry[]): string {
  const markup = rendered.get(entries) ?? entries.map(row).join('');
  rendered.set(entries, markup);
  return markup;
}

/** `title` is the folder's path as the client knows it. */
export function listingPage(title: string, entries: readonly ListingEntry[], hasParent: boolean): string {
  const parent = hasParent
    ? '<tr><td><a href="../" rel="up" aria-label="Parent folder">../</a><td><td>\n'
    : '';
  const count = entries.length === 1 ? '1 entry' : `${entries.length.toLocaleString('en')} entries`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Index of ${asText(title)}</title>
<style>${STYLE}</style>
<h1>Index of <bdi>${asText(title)}</bdi></h1>
<table>
<thead><tr><th>Name<th>Size<th>Modified (UTC)
<tbody>
${parent}${rows(entries)}</table>
<p>${entries.length === 0 ? 'This folder is empty.' : count}</p>
</html>
`;
}
