import { type Stats, lstat as lstatWithCallback, realpath } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { promisify } from 'node:util';
import { diskCall, ifAbsent } from './disk-call.ts';
import type { ChildEntry, DiskEntry, FolderSnapshot } from './entry.ts';
import { fromBytes, toSystemPath } from './name-bytes.ts';
import { metadataOf } from './metadata.ts';

// These run for every miss and every line of a listing, and take half the time of those in fs/promises.
const quickLstat = promisify(lstatWithCallback);
const quickRealpath = promisify<string | Buffer, 'buffer', Buffer>(realpath.native);

/** How often to try a broken link, since a deployment may be replacing its target at that moment. */
const LINK_ATTEMPTS = 4;

export interface ReleaseSettings {
  readonly allowOutsideLinks: boolean;
  readonly readTimeout: number;
}

/** Where the root, and one folder under it, stood at one moment. */
export interface PathSnapshot {
  readonly root: FolderSnapshot;
  /** Relative to the root. It is empty for the root itself. */
  readonly path: string;
  readonly folder: FolderSnapshot;
}

export async function resolveLinks(path: string): Promise<string | undefined> {
  const bytes = await quickRealpath(toSystemPath(path), 'buffer').catch(ifAbsent);
  return bytes && fromBytes(bytes);
}

/**
 * One deployed version of the tree. It looks files up by the real paths of a snapshot, so moving a link
 * afterwards does not affect it. It checks that the real path of each file lies within that root.
 */
export class Release {
  readonly #snapshot: PathSnapshot;
  readonly #settings: ReleaseSettings;

  constructor(snapshot: PathSnapshot, settings: ReleaseSettings) {
    this.#snapshot = snapshot;
    this.#settings = settings;
  }

  /** What is at this relative path, in either Unicode form. It opens nothing. */
  find(path: string): Promise<DiskEntry | undefined> {
    return diskCall(this.#find(path), this.#settings.readTimeout);
  }

  /** Each thing in a folder whose name is wanted, in no order. What cannot be looked at is left out. */
  async children(folder: DiskEntry, wanted: (name: string) => boolean): Promise<ChildEntry[]> {
    const { readTimeout } = this.#settings;
    const listed = readdir(toSystemPath(folder.realPath), 'buffer').catch(ifAbsent);
    const names = ((await diskCall(listed, readTimeout)) ?? []).map(fromBytes).filter(wanted);
    const entries: ChildEntry[] = [];
    // In batches, so that a large folder leaves room in the thread pool for other requests.
    for (let from = 0; from < names.length; from += 64) {
      const batch = names.slice(from, from + 64).map((name) => this.#child(folder, name).catch(() => {}));
      for (const entry of await diskCall(Promise.all(batch), readTimeout)) if (entry) entries.push(entry);
    }
    return entries;
  }

  async #child(folder: DiskEntry, name: string): Promise<ChildEntry | undefined> {
    const path = childPath(folder.path, name);
    const realPath = folder.realPath + sep + name;
    const stats = await quickLstat(toSystemPath(realPath));
    if (stats.isSymbolicLink()) return this.#find(path);
    const innerPath = folder.innerPath === undefined ? undefined : childPath(folder.innerPath, name);
    return { kind: kindOf(stats), path, realPath, innerPath, size: stats.size, modified: stats.mtimeMs };
  }

  async #find(path: string): Promise<DiskEntry | undefined> {
    const absolute = this.#absolute(path);
    if (await quickLstat(toSystemPath(absolute)).catch(ifAbsent)) return this.#inspect(path, absolute);
    const otherForm = await this.#findOtherUnicodeForm(path);
    return otherForm === undefined || otherForm === path ? undefined : this.#find(otherForm);
  }

  #absolute(path: string): string {
    const { root, path: folderPath, folder } = this.#snapshot;
    const below = path === folderPath || path.startsWith(`${folderPath}/`);
    return below ? join(folder.realPath, path.slice(folderPath.length)) : join(root.realPath, path);
  }

  async #inspect(path: string, absolute: string): Promise<DiskEntry | undefined> {
    const { root } = this.#snapshot;
    for (let attempt = 0; attempt < LINK_ATTEMPTS; attempt++) {
      const realPath = await resolveLinks(absolute);
      if (realPath === undefined) continue;
      const innerPath = within(root.realPath, realPath);
      if (innerPath === undefined && !this.#settings.allowOutsideLinks) return undefined;
      const stats = await lstat(toSystemPath(realPath), { bigint: true }).catch(ifAbsent);
      if (stats === undefined || stats.isSymbolicLink()) continue;
      return { kind: kindOf(stats), path, realPath, innerPath, root, ...metadataOf(stats) };
    }
    return undefined;
  }

  /** The path with each name in the normal form in which it exists: macOS saves NFD, and most others NFC. */
  async #findOtherUnicodeForm(path: string): Promise<string | undefined> {
    if (path.normalize('NFC') === path.normalize('NFD')) return undefined;
    let found = '';
    for (const name of path.split('/')) {
      const candidates = unicodeForms(name).map((form) => childPath(found, form));
      const real = await Promise.all(candidates.map((each) => resolveLinks(this.#absolute(each))));
      const existing = candidates.find((_, at) => real[at] !== undefined);
      if (existing === undefined) return undefined;
      found = existing;
    }
    return found;
  }
}

export function childPath(folder: string, name: string): string {
  return folder === '' ? name : `${folder}/${name}`;
}

// A name in neither form is left alone. Otherwise the Kelvin sign, which normalizes to "K", would get past a guard.
function unicodeForms(name: string): string[] {
  const forms = [name.normalize('NFC'), name.normalize('NFD')];
  return forms.includes(name) ? [...new Set([name, ...forms])] : [name];
}

function within(folder: string, path: string): string | undefined {
  if (path === folder) return '';
  const prefix = folder.endsWith(sep) ? folder : folder + sep;
  return path.startsWith(prefix) ? path.slice(prefix.length).replaceAll(sep, '/') : undefined;
}

function kindOf(stats: Pick<Stats, 'isFile' | 'isDirectory'>): DiskEntry['kind'] {
  if (stats.isFile()) return 'file';
  return stats.isDirectory() ? 'folder' : 'special';
}
