import { performance } from 'node:perf_hooks';

interface Timestamped<Value> {
  readonly value: Value;
  /** When the disk was asked, not when it answered. */
  readonly startedAt: number;
}

/**
 * Caches lookups on the disk for `ttl` ms. A value that is asked for after half that time is refreshed in
 * the background, so a busy key never waits. `undefined` is not cached: a new file shows straight
 * away, and made-up names cannot fill the cache.
 */
export class TtlCache<Value> {
  readonly #cached = new Map<string, Timestamped<Value>>();
  readonly #pending = new Map<string, Timestamped<Promise<Value | undefined>>>();
  readonly #load: (key: string) => Promise<Value | undefined>;
  readonly #ttl: number;
  readonly #maxCount: number;

  constructor(load: (key: string) => Promise<Value | undefined>, ttl: number, maxCount: number) {
    this.#load = load;
    this.#ttl = ttl;
    this.#maxCount = maxCount;
  }

  get(key: string): Value | Promise<Value | undefined> {
    const now = performance.now();
    const cached = this.#cached.get(key);
    if (cached !== undefined && now - cached.startedAt < this.#ttl / 2) return cached.value;

    const pending = this.#pending.get(key);
    const result =
      pending !== undefined && now - pending.startedAt < this.#ttl ? pending.value : this.refresh(key);
    return cached !== undefined && now - cached.startedAt < this.#ttl ? cached.value : result;
  }

  /** Asks the disk now. */
  refresh(key: string): Promise<Value | undefined> {
    // Copy the key: V8 may hold it as a slice of a whole request head, which would then stay in memory.
    const ownKey = structuredClone(key);
    const pending = { startedAt: performance.now(), value: this.#load(ownKey) };
    this.#pending.set(ownKey, pending);
    const settle = (value?: Value): void => {
      if (this.#pending.get(ownKey) !== pending) return;
      this.#pending.delete(ownKey);
      this.#cached.delete(ownKey);
      if (value !== undefined) this.#store(ownKey, { value, startedAt: pending.startedAt });
    };
    pending.value.then(settle, () => settle());
    return pending.value;
  }

  clear(): void {
    this.#cached.clear();
    this.#pending.clear();
  }

  #store(key: string, result: Timestamped<Value>): void {
    this.#cached.set(key, result);
    for (const [oldest, { startedAt }] of this.#cached) {
      if (this.#cached.size <= this.#maxCount && result.startedAt - startedAt < this.#ttl) break;
      this.#cached.delete(oldest);
    }
  }
}
