const MAX_COUNT = 10_000;

/** What is costly to work out from a file, kept until the file changes. A failure is not kept. */
export class PerVersion<Value> {
  readonly #results = new Map<string, { readonly version: string; readonly value: Promise<Value> }>();

  get(path: string, version: string, work: () => Promise<Value>): Promise<Value> {
    const known = this.#results.get(path);
    if (known?.version === version) return known.value;

    const result = { version, value: work() };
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
