import type { HttpRequest } from '@quayside/http-core';

/** The bytes counted for a file's headers and bookkeeping, so that empty files cannot fill memory either. */
const OVERHEAD = 2048;
/** A smaller body fits in a socket's buffer, so a slow client does not keep it in memory. */
const LARGE_FILE_SIZE = 64 * 1024;

interface CachedFile<Value> {
  readonly version: string;
  readonly cost: number;
  readonly loading: Promise<Value | undefined>;
  value: Value | undefined;
  /** One for the map, one while it loads, and one for each large reply under way. `cost` counts until none is left. */
  references: number;
  recentlyUsed: boolean;
}

/**
 * Files in memory, up to `maxSize` bytes. A file that is being loaded or sent counts too, and is not
 * evicted. Eviction is "second chance": oldest first, but a file used since the last sweep is spared once.
 */
export class FileCache<Value> {
  readonly #files = new Map<string, CachedFile<Value>>();
  readonly #maxSize: number;
  #size = 0;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  /** This version of a file, if it is in memory. A large one counts against the bound until the request is done. */
  get(key: string, version: string, request: Pick<HttpRequest, 'onDone'>): Value | undefined {
    const file = this.#files.get(key);
    if (file?.value === undefined || file.version !== version) return undefined;
    file.recentlyUsed = true;
    if (file.cost > LARGE_FILE_SIZE) {
      file.references++;
      request.onDone(() => this.#release(file));
    }
    return file.value;
  }

  /** Loads a file once, however many ask, unless there is no room or `read` gives `undefined`. */
  async load(
    key: string,
    version: string,
    size: number,
    read: () => Promise<Value | undefined>,
  ): Promise<void> {
    const present = this.#files.get(key);
    if (present?.version === version) {
      await present.loading;
      return;
    }
    this.#drop(key);
    const cost = size + OVERHEAD;
    if (!this.#makeRoom(cost)) return;

    const file: CachedFile<Value> = {
      version,
      cost,
      loading: read(),
      value: undefined,
      references: 2,
      recentlyUsed: false,
    };
    this.#files.set(key, file);
    this.#size += cost;
    try {
      file.value = await file.loading;
    } finally {
      if (file.value === undefined && this.#files.get(key) === file) this.#drop(key);
      this.#release(file);
    }
  }

  clear(): void {
    for (const key of this.#files.keys()) this.#drop(key);
  }

  #makeRoom(cost: number): boolean {
    if (cost > this.#maxSize) return false;
    for (const [key, file] of this.#files) {
      if (this.#size + cost <= this.#maxSize) break;
      if (file.references > 1) continue;
      this.#files.delete(key);
      if (file.recentlyUsed) this.#files.set(key, file);
      else this.#release(file);
      file.recentlyUsed = false;
    }
    return this.#size + cost <= this.#maxSize;
  }

  #drop(key: string): void {
    const file = this.#files.get(key);
    if (file === undefined) return;
    this.#files.delete(key);
    this.#release(file);
  }

  #release(file: CachedFile<Value>): void {
    if (--file.references === 0) this.#size -= file.cost;
  }
}
