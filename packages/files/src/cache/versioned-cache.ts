const MAX_COUNT = 10_000;

/** Caches a costly result for each file, such as a digest, until the file changes. A failure is not kept. */
export class VersionedCache<Value> {
  readonly #results = new Map<string, { readonly version: string; readonly value: Promise<Value> }>();

  get(path: string, version: string, compute: () => Promise<Value>): Promise<Value> {
    const cached = this.#results.get(path);
    if (cached?.version === version) return cached.value;

    const result = { version, value: compute() };
    this.#results.delete(path);
    this.#results.set(path, result);
    if (this.#results.size > MAX_COUNT) this.#results.delete(this.#results.keys().next().value!);
    result.value.catch(() => this.#results.get(path) === result && this.#results.delete(path));
    return result.value;
  }

  clear(): void {
    this.#results.clear();
  }
}
