import { encodeName, toReadable } from '../disk/name-bytes.ts';
import type { Root } from '../disk/root.ts';
import { isName, lastName } from '../lookup/paths.ts';
import type { Visibility } from '../lookup/visibility.ts';

/** One line of a listing. */
export interface ListingEntry {
  /** Not escaped: it is whatever somebody named a file. */
  readonly name: string;
  /** A URL relative to the listing, safe in an attribute as it is. That of a folder ends in a slash. */
  readonly href: string;
  readonly type: 'file' | 'folder';
  /** In bytes, or `null` for a folder. */
  readonly size: number | null;
  readonly modified: Date;
}

let collator: Intl.Collator | undefined;

/** What a client could fetch from a folder: folders first, then by name, with `2` before `10`. */
export async function readEntries(
  root: Root,
  visibility: Visibility,
  path: string,
): Promise<readonly ListingEntry[] | undefined> {
  const folder = await root.find(path);
  if (folder?.kind !== 'folder' || !visibility.allows(folder)) return undefined;
  const children = await root.children(folder, (name) => isName(name) && visibility.allowsPath(name));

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
