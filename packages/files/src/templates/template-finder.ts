import { TtlCache } from '../cache/ttl-cache.ts';
import type { DiskEntry } from '../disk/entry.ts';
import type { DocumentRoot } from '../disk/document-root.ts';
import { fileReplaced } from '../errors.ts';

const MAX_CACHED = 10_000;

/** Kubernetes keeps each version of a volume in a folder of its own, whose name begins with two dots. */
function volumeOf(entry: DiskEntry | undefined): string | undefined {
  return /^\.\.[^/]+(?=\/)/.exec(entry?.innerPath ?? '')?.[0];
}

/** Finds the files of templates. A page gets the partials and layouts of its own release. */
export class TemplateFinder {
  readonly #root: DocumentRoot;
  readonly #ttl: number;
  readonly #pages: TtlCache<DiskEntry>;
  /** Keyed by the page's entry, so that looking a page up again also looks its partials up again. */
  #partials = new WeakMap<DiskEntry, TtlCache<DiskEntry>>();

  constructor(root: DocumentRoot, ttl: number) {
    this.#root = root;
    this.#ttl = ttl;
    this.#pages = new TtlCache((path) => root.find(path), ttl, MAX_CACHED);
  }

  async page(path: string): Promise<DiskEntry | undefined> {
    return this.#pages.get(path);
  }

  async partial(page: DiskEntry, path: string): Promise<DiskEntry | undefined> {
    let partials = this.#partials.get(page);
    if (partials === undefined) {
      partials = new TtlCache((other) => this.#findBeside(page, other), this.#ttl, MAX_CACHED);
      this.#partials.set(page, partials);
    }
    return partials.get(path);
  }

  clear(): void {
    this.#pages.clear();
    this.#partials = new WeakMap();
  }

  async #findBeside(page: DiskEntry, path: string): Promise<DiskEntry | undefined> {
    const volume = volumeOf(page);
    const own = volume && (await this.#root.findIn(page.root, `${volume}/${path}`));
    if (own) return { ...own, path };
    const entry = await this.#root.findIn(page.root, path);
    if (entry !== undefined && (volume === undefined || volumeOf(entry) === undefined)) return entry;
    // The partial may be missing only because the page's release is being deleted.
    const current = await this.#root.find(page.path);
    if (current?.realPath === page.realPath && current.version === page.version) return entry;
    throw fileReplaced(page.path, 'was replaced while it was being rendered');
  }
}
