import type { ListingEntry } from '../config/listing-entry.ts';
import { encodeName, toReadable } from '../disk/name-bytes.ts';
import type { Release } from '../disk/release.ts';
import type { DocumentRoot } from '../disk/document-root.ts';
import { isName, lastName } from '../disk/paths.ts';
import type { Visibility } from '../lookup/visibility.ts';

let collator: Intl.Collator | undefined;

/** What a client could fetch from a folder: folders first, then by name, with `2` before `10`. */
export function readEntries(
  root: DocumentRoot,
  visibility: Visibility,
  path: string,
): Promise<readonly ListingEntry[] | undefined> {
  return root.search(path, async (release) => ({ value: await entriesIn(release, visibility, path) }));
}

async function entriesIn(
  release: Release,
  visibility: Visibility,
  path: string,
): Promise<readonly ListingEntry[] | undefined> {
  const folder = await release.find(path);
  if (folder?.kind !== 'folder' || !visibility.allows(folder)) return undefined;
  const children = await release.children(folder, (name) => isName(name) && visibility.allowsPath(name));

  const entries: ListingEntry[] = [];
  for (const child of children) {
    const { kind: type, size, modified } = child;
    if (type === 'special' || !visibility.allows(child)) continue;
    const name = lastName(child.path);
    entries.push({
      name: toReadable(name),
      href: encodeName(name) + (type === 'folder' ? '/' : ''),
      type,
      size: type === 'folder' ? null : size,
      modified: new Date(modified),
    });
  }
  const { compare } = (collator ??= new Intl.Collator('en', { numeric: true }));
  const rank = ({ type }: ListingEntry): number => (type === 'folder' ? 0 : 1);
  return Object.freeze(
    entries.sort((one, other) => rank(one) - rank(other) || compare(one.name, other.name)),
  );
}
