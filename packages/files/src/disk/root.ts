import { type Stats, lstat as lstatWithCallback, realpath, statSync } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { misuse } from '../errors.ts';
import { diskCall, ifAbsent } from './disk-call.ts';
import { fromBytes, toSystem } from './name-bytes.ts';
import { type Stamp, stampOf, timeToSettle } from './stamp.ts';

/** Something that exists under the root. */
export interface Entry extends Stamp {
  readonly kind: 'file' | 'folder' | 'special';
  /** Relative to the root, in the Unicode form that the disk has. */
  readonly path: string;
  /** Absolute, with every link resolved. */
  readonly realPath: string;
  /** `realPath` relative to the root, or `undefined` where a link has led outside. */
  readonly innerPath: string | undefined;
}

/** What a listing needs of an entry. */
export type Child = Omit<Entry, 'version'>;

// Every miss and every line of a listing pays for these, which take half the time of those in fs/promises.
const quickLstat = promisify(lstatWithCallback);
const quickRealpath = promisify<string | Buffer, 'buffer', Buffer>(realpath.native);

interface RootSettings {
  readonly allowOutsideLinks: boolean;
  readonly readTimeout: number;
}

export async function resolveLinks(path: string): Promise<string | undefined> {
  const bytes = await quickRealpath(toSystem(path), 'buffer').catch(ifAbsent);
  return bytes && fromBytes(bytes);
}

/** The folder that is served. Whatever it finds is known to lie within it, by its real path. */
export class Root {
  readonly #folder: string;
  readonly #settings: RootSettings;

  constructor(root: string | URL, settings: RootSettings) {
    this.#folder = checkRoot(root);
    this.#settings = settings;
  }

  /** What is at this relative path, in either Unicode form. It opens nothing. */
  find(path: string): Promise<Entry | undefined> {
    return diskCall(this.#find(path), this.#settings.readTimeout);
  }

  /** Each thing in a folder whose name is wanted, in no order. What cannot be looked at is left out. */
  async children(folder: Entry, wanted: (name: string) => boolean): Promise<Child[]> {
    const { readTimeout } = this.#settings;
    const listed = readdir(toSystem(folder.realPath), 'buffer').catch(ifAbsent);
    const names = ((await diskCall(listed, readTimeout)) ?? []).map(fromBytes).filter(wanted);
    const entries: Child[] = [];
    // In batches, so that a large folder leaves room in the thread pool for other requests.
    for (let from = 0; from < names.length; from += 64) {
      const batch = names.slice(from, from + 64).map((name) => this.#child(folder, name).catch(() => {}));
      for (const entry of await diskCall(Promise.all(batch), readTimeout)) if (entry) entries.push(entry);
    }
    return entries;
  }

  async #child(folder: Entry, name: string): Promise<Child | undefined> {
    const path = childPath(folder.path, name);
    const realPath = folder.realPath + sep + name;
    const stats = await quickLstat(toSystem(realPath));
    if (stats.isSymbolicLink()) return this.#find(path);
    const innerPath = folder.innerPath === undefined ? undefined : childPath(folder.innerPath, name);
    return { kind: kindOf(stats), path, realPath, innerPath, size: stats.size, modified: stats.mtimeMs };
  }

  async #find(path: string): Promise<Entry | undefined> {
    const realPath = await resolveLinks(join(this.#folder, path));
    if (realPath !== undefined) return this.#inspect(path, realPath);
    const respelt = await this.#respell(path);
    return respelt === undefined || respelt === path ? undefined : this.#find(respelt);
  }

  async #inspect(path: string, realPath: string): Promise<Entry | undefined> {
    // The root is resolved each time, since a deployment may point a link at a new release.
    const realRoot = await resolveLinks(this.#folder);
    const innerPath = realRoot === undefined ? undefined : within(realRoot, realPath);
    if (innerPath === undefined && !this.#settings.allowOutsideLinks) return undefined;

    const look = () => lstat(toSystem(realPath), { bigint: true }).catch(ifAbsent);
    let stats = await look();
    const seen = stats && stampOf(stats).version;
    const wait = stats?.isFile() ? timeToSettle(stats) : 0;
    if (wait > 0) stats = await sleep(wait).then(look);
    if (stats === undefined) return undefined;
    const entry = { kind: kindOf(stats), path, realPath, innerPath, ...stampOf(stats) };
    // Written again meanwhile: what is read now must not be kept under a version that may outlive it.
    return seen === entry.version ? entry : { ...entry, version: `${entry.version}-unsettled` };
  }

  /** The path with each name in the normal form in which it exists: macOS saves NFD, and most others NFC. */
  async #respell(path: string): Promise<string | undefined> {
    if (path.normalize('NFC') === path.normalize('NFD')) return undefined;
    let found = '';
    for (const name of path.split('/')) {
      const candidates = spellings(name).map((spelling) => childPath(found, spelling));
      const real = await Promise.all(candidates.map((each) => resolveLinks(join(this.#folder, each))));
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

// A name in neither form is left alone, or the Kelvin sign would be a way to spell "K" past a guard.
function spellings(name: string): string[] {
  const forms = [name.normalize('NFC'), name.normalize('NFD')];
  return forms.includes(name) ? [...new Set([name, ...forms])] : [name];
}

function within(folder: string, path: string): string | undefined {
  if (path === folder) return '';
  const prefix = folder.endsWith(sep) ? folder : folder + sep;
  return path.startsWith(prefix) ? path.slice(prefix.length).replaceAll(sep, '/') : undefined;
}

function kindOf(stats: Pick<Stats, 'isFile' | 'isDirectory'>): Entry['kind'] {
  if (stats.isFile()) return 'file';
  return stats.isDirectory() ? 'folder' : 'special';
}

function checkRoot(root: string | URL): string {
  const given = root instanceof URL && root.protocol === 'file:' ? fileURLToPath(root) : root;
  if (typeof given !== 'string' || given === '') {
    throw misuse('INVALID_ROOT', 'files(): the root must be the path or the file: URL of a folder');
  }
  const folder = resolve(given);
  try {
    if (statSync(folder).isDirectory()) return folder;
  } catch (cause) {
    const problem = (cause as NodeJS.ErrnoException).code === 'ENOENT' ? 'does not exist' : 'cannot be read';
    throw misuse('INVALID_ROOT', `files(): the root ${folder} ${problem}`, cause);
  }
  throw misuse('INVALID_ROOT', `files(): the root ${folder} is not a folder`);
}
