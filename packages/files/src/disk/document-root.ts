import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { performance } from 'node:perf_hooks';
import { fileURLToPath } from 'node:url';
import { fileReplaced, misuse } from '../errors.ts';
import { ifForbidden } from './disk-call.ts';
import type { DiskEntry, FolderSnapshot } from './entry.ts';
import { type TrackerSettings, FolderTracker, isSameFolder, isUnchanged } from './folder-tracker.ts';
import { type PathSnapshot, Release, type ReleaseSettings } from './release.ts';

/** A folder that is written to all the time never looks unchanged, so accept the result after this many tries. */
const BUSY_ATTEMPTS = 4;

/** What a search gives. `folder` is the folder under the root that its answer shows to exist. */
export interface SearchResult<Value> {
  readonly value: Value | undefined;
  readonly folder?: string | undefined;
  /** True if the result does not depend on a file being missing, so it is right even in a half-deleted release. */
  readonly conclusive?: boolean;
}

/**
 * The folder that is served, which a deployment may swap at any moment. A search runs in one release,
 * by its real path. Then the root is looked at again: if it has moved or changed, what seemed to be
 * missing may only have been deleted with the old release, and the search runs again in the new one.
 */
export class DocumentRoot {
  readonly #tracker: FolderTracker;
  readonly #settings: ReleaseSettings & TrackerSettings;

  constructor(root: string | URL, settings: ReleaseSettings & TrackerSettings) {
    this.#tracker = new FolderTracker(checkRoot(root), settings);
    this.#settings = settings;
  }

  /** Runs `search`, which is about `path`, again and again until its result is consistent with a single release. */
  async search<Value>(
    path: string,
    search: (release: Release) => Promise<SearchResult<Value>>,
  ): Promise<Value | undefined> {
    const deadline = performance.now() + this.#settings.readTimeout;
    let before = this.#tracker.last(path) ?? (await this.#tracker.current(path));
    for (let attempt = 1, busy = 0; before !== undefined; attempt++) {
      const searching = search(new Release(before, this.#settings));
      // We may have lost permission to read an old release. That says nothing about the new one.
      const found = await searching.catch(ifForbidden);
      const after = await this.#tracker.current(path);
      const stayed = agree(before, after, isSameFolder);
      // The first snapshot may be from long ago. Later ones were current during this search.
      const isValid =
        agree(before, after, isUnchanged) ||
        (stayed && (found?.conclusive || ++busy === BUSY_ATTEMPTS)) ||
        (attempt > 2 && (found?.conclusive || (await this.#isIntact(before))));
      if (isValid) {
        if (found?.folder !== undefined) this.#tracker.remember(found.folder);
        return (await searching).value;
      }
      if (performance.now() > deadline) throw fileReplaced(path, 'is in a tree that keeps being swapped');
      before = after;
    }
    return undefined;
  }

  /** What is at this relative path, in either Unicode form. It opens nothing. */
  find(path: string): Promise<DiskEntry | undefined> {
    return this.search(path, async (release) => {
      const value = await release.find(path);
      return { value, folder: value && parentOf(value.path), conclusive: value !== undefined };
    });
  }

  /** Like `find`, but in the release of an earlier result. It throws FILE_CHANGED if that release has gone. */
  async findIn(root: FolderSnapshot, path: string): Promise<DiskEntry | undefined> {
    const entry = await new Release({ root, path: '', folder: root }, this.#settings).find(path);
    if (isSameFolder(root, await this.#tracker.locate(root.realPath))) return entry;
    throw fileReplaced(path, 'belongs to a release that has gone');
  }

  /** Whether a release that is no longer current has been left as it was. */
  async #isIntact({ root, folder }: PathSnapshot): Promise<boolean> {
    const check = async (earlier: FolderSnapshot) =>
      isUnchanged(earlier, await this.#tracker.locate(earlier.realPath));
    return (await check(root)) && check(folder);
  }
}

function agree(before: PathSnapshot, after: PathSnapshot | undefined, same: typeof isSameFolder): boolean {
  return same(before.root, after?.root) && same(before.folder, after?.folder);
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf('/'), 0));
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
