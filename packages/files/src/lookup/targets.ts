import { ifForbidden } from '../disk/disk-call.ts';
import type { DiskEntry } from '../disk/entry.ts';
import { type Release, childPath } from '../disk/release.ts';
import { type DocumentRoot, parentOf } from '../disk/document-root.ts';
import { FileError } from '../errors.ts';
import { mayBeStoredGzipped } from './media-types.ts';
import type { FilesSettings } from '../config/settings.ts';
import type { Visibility } from './visibility.ts';

/** One file on disk that can be sent for an asset. */
export interface Variant {
  readonly coding: string;
  readonly entry: DiskEntry;
  /** The key and the version under which it is cached. */
  readonly key: string;
  readonly version: string;
}

/** A file that is sent as it is. */
export interface Asset {
  readonly kind: 'asset';
  readonly path: string;
  readonly plain: Variant;
  /** Precompressed siblings, the better coding first. */
  readonly coded: readonly Variant[];
}

export interface Template {
  readonly kind: 'template';
  readonly path: string;
  readonly entry: DiskEntry;
}

export interface Folder {
  readonly kind: 'folder';
  readonly path: string;
  readonly index: Asset | Template | undefined;
}

export type FileTarget = Asset | Template | Folder;

const SIBLINGS = [
  { coding: 'br', extension: '.br' },
  { coding: 'gzip', extension: '.gz' },
];

/** A copy or a checkout writes a file and its siblings at slightly different times. */
const SIBLING_TIME_TOLERANCE = 2000;

/** Works out from the disk what a relative path stands for. */
export function findTarget(
  root: DocumentRoot,
  visibility: Visibility,
  settings: FilesSettings,
  path: string,
): Promise<FileTarget | undefined> {
  return root.search<FileTarget>(path, async (release) => {
    const value = await new TargetResolver(release, visibility, settings).resolve(path);
    if (value === undefined) return { value };
    if (value.kind !== 'folder')
      return { value, folder: parentOf(value.path), conclusive: value.path === path };
    const first = settings.index[0];
    const conclusive = first !== undefined && value.index?.path === childPath(value.path, first);
    return { value, folder: value.path, conclusive };
  });
}

class TargetResolver {
  readonly #release: Release;
  readonly #visibility: Visibility;
  readonly #settings: FilesSettings;

  constructor(release: Release, visibility: Visibility, settings: FilesSettings) {
    this.#release = release;
    this.#visibility = visibility;
    this.#settings = settings;
  }

  async resolve(path: string): Promise<FileTarget | undefined> {
    const wantsFolder = path === '' || path.endsWith('/');
    const entry = await this.#visible(wantsFolder ? path.slice(0, -1) : path);
    if (entry?.kind === 'special') throw new FileError('NOT_A_REGULAR_FILE');
    if (entry?.kind === 'file') return wantsFolder ? undefined : this.#file(entry);

    const folder = entry && (await this.#folder(entry));
    if (wantsFolder || folder?.index !== undefined) return folder;
    // Site generators write about.html beside a folder named about, which holds the pages below it.
    return (await this.#firstFile(this.#settings.extensions.map((extension) => path + extension))) ?? folder;
  }

  async #visible(path: string): Promise<DiskEntry | undefined> {
    const entry = this.#visibility.allowsPath(path) ? await this.#release.find(path) : undefined;
    return entry && this.#visibility.allows(entry) ? entry : undefined;
  }

  async #folder({ path }: DiskEntry): Promise<Folder> {
    const index = await this.#firstFile(this.#settings.index.map((name) => childPath(path, name)));
    return { kind: 'folder', path, index };
  }

  async #firstFile(paths: readonly string[]): Promise<Asset | Template | undefined> {
    for (const path of paths) {
      const entry = await this.#visible(path);
      if (entry?.kind === 'file') return this.#file(entry);
    }
    return undefined;
  }

  async #file(entry: DiskEntry): Promise<Asset | Template> {
    const { path } = entry;
    if (this.#visibility.templateExtension(path) !== undefined) return { kind: 'template', path, entry };
    const siblings =
      this.#settings.precompressed && !mayBeStoredGzipped(path) ? await this.#siblings(entry) : [];
    const variant = (coding: string, file: DiskEntry): Variant => ({
      coding,
      entry: file,
      key: `${coding}/${path}`,
      // The first sibling to appear changes the fields of the plain file, which gains Vary.
      version: `${file.version}/${siblings.length}`,
    });
    const coded = siblings.map(({ coding, file }) => variant(coding, file));
    return { kind: 'asset', path, plain: variant('identity', entry), coded };
  }

  async #siblings({ path, modified }: DiskEntry): Promise<{ coding: string; file: DiskEntry }[]> {
    const found = await Promise.all(
      SIBLINGS.map(async ({ coding, extension }) => {
        const file = await this.#visible(path + extension).catch(ifForbidden);
        // An older sibling was made from an earlier version of the file.
        return file?.kind === 'file' && file.modified >= modified - SIBLING_TIME_TOLERANCE
          ? [{ coding, file }]
          : [];
      }),
    );
    return found.flat();
  }
}
