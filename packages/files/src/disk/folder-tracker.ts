import { stat } from 'node:fs';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { diskCall, ifAbsent } from './disk-call.ts';
import type { FolderSnapshot } from './entry.ts';
import { toSystemPath } from './name-bytes.ts';
import { type PathSnapshot, childPath, resolveLinks } from './release.ts';

const MAX_FOLDERS = 10_000;
const LONGEST_PAUSE = 16;

const quickStat = promisify(stat);

export interface TrackerSettings {
  readonly readTimeout: number;
  readonly swapTimeout: number;
}

interface TrackedFolder {
  snapshot?: PathSnapshot;
  missingSince?: number | undefined;
}

/**
 * Tracks the real paths of the root and of the folders that have been served from. A deployment by `ln -sfn`
 * or by two renames makes a folder vanish for a moment. So when a tracked folder is missing, we wait up to
 * `swapTimeout` for it to return. We do not wait for a folder that was never seen.
 */
export class FolderTracker {
  readonly #rootPath: string;
  readonly #settings: TrackerSettings;
  readonly #root: TrackedFolder = {};
  readonly #folders = new Map<string, TrackedFolder>();

  constructor(rootPath: string, settings: TrackerSettings) {
    this.#rootPath = rootPath;
    this.#settings = settings;
  }

  /** Notes that this folder, and so each above it, exists. */
  remember(folder: string): void {
    for (const path of prefixes(folder)) {
      if (this.#folders.has(path)) continue;
      this.#folders.set(path, {});
      if (this.#folders.size > MAX_FOLDERS) this.#folders.delete(this.#folders.keys().next().value!);
    }
  }

  /** The last snapshot of the deepest tracked folder on this path. The disk is not asked. */
  last(path: string): PathSnapshot | undefined {
    return this.#deepest(path).tracked.snapshot;
  }

  /** A fresh snapshot of the deepest tracked folder on this path, or `undefined` if the root has gone. */
  async current(path: string): Promise<PathSnapshot | undefined> {
    for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      const root = await this.locate(this.#rootPath);
      if (root === undefined) {
        if (this.#isOverdue(this.#root)) return undefined;
      } else {
        this.#root.missingSince = undefined;
        const snapshot = await this.#snapshotUnder(root, path);
        if (snapshot !== undefined) return snapshot;
      }
      await sleep(pause);
    }
  }

  /** The folder that is at an absolute path. */
  async locate(path: string): Promise<FolderSnapshot | undefined> {
    const pending = Promise.all([
      resolveLinks(path),
      quickStat(toSystemPath(path), { bigint: true }).catch(ifAbsent),
    ]);
    const [realPath, stats] = await diskCall(pending, this.#settings.readTimeout);
    if (realPath === undefined || !stats?.isDirectory()) return undefined;
    // A new folder often gets the inode of one just deleted. Where birth times are not kept, Node gives ctime.
    const birthTime = stats.birthtimeNs === stats.ctimeNs ? 0n : stats.birthtimeNs;
    return { realPath, identity: `${stats.ino}-${birthTime}`, changeTime: stats.ctimeNs };
  }

  /** Gives `undefined` while a tracked folder may yet come back. */
  async #snapshotUnder(root: FolderSnapshot, path: string): Promise<PathSnapshot | undefined> {
    const { tracked, path: deepest } = this.#deepest(path);
    const folder = deepest === '' ? root : await this.locate(join(root.realPath, deepest));
    if (folder !== undefined) {
      tracked.missingSince = undefined;
      return (tracked.snapshot = { root, path: deepest, folder });
    }
    // A new release need not have the folders of the old one.
    const isNewRelease = tracked.snapshot !== undefined && !isSameFolder(tracked.snapshot.root, root);
    if (!isNewRelease && !this.#isOverdue(tracked)) return undefined;
    this.#folders.delete(deepest);
    // If the parent folders are missing too, the time already waited counts for them as well.
    const above = this.#deepest(path).tracked;
    if (above !== this.#root) above.missingSince ??= tracked.missingSince;
    return this.#snapshotUnder(root, path);
  }

  #deepest(path: string): { path: string; tracked: TrackedFolder } {
    let deepest = { path: '', tracked: this.#root };
    for (const prefix of prefixes(path)) {
      const tracked = this.#folders.get(prefix);
      if (tracked === undefined) break;
      deepest = { path: prefix, tracked };
    }
    return deepest;
  }

  #isOverdue(missing: TrackedFolder): boolean {
    missing.missingSince ??= performance.now();
    return performance.now() - missing.missingSince >= this.#settings.swapTimeout;
  }
}

export function isSameFolder(one: FolderSnapshot, other: FolderSnapshot | undefined): boolean {
  return one.realPath === other?.realPath && one.identity === other.identity;
}

export function isUnchanged(one: FolderSnapshot, other: FolderSnapshot | undefined): boolean {
  return isSameFolder(one, other) && one.changeTime === other?.changeTime;
}

/** `a`, then `a/b`, for `a/b`. */
function* prefixes(path: string): Generator<string> {
  let prefix = '';
  for (const name of path.split('/')) if (name !== '') yield (prefix = childPath(prefix, name));
}
