import { performance } from 'node:perf_hooks';

interface Dated<Value> {
  readonly value: Value;
  /** When the disk was asked, not when it answered. */
  readonly since: number;
}

/**
 * Answers from the disk that are trusted for a short time. One that is in use is renewed in the
 * background at half its life, so it is always given at once. `undefined` is never kept: a new file
 * shows straight away, and made-up names cannot fill the table.
 */
export class Recent<Value> {
  readonly #known = new Map<string, Dated<Value>>();
  readonly #asked = new Map<string, Dated<Promise<Value | undefined>>>();
  readonly #ask: (key: string) => Promise<Value | undefined>;
  readonly #life: number;
  readonly #maxCount: number;

  constructor(ask: (key: string) => Promise<Value | undefined>, life: number, maxCount: number) {
    this.#ask = ask;
    this.#life = life;
    this.#maxCount = maxCount;
  }

  get(key: string): Value | Promise<Value | undefined> {
    const now = performance.now();
    const known = this.#known.get(key);
    if (known !== undefined && now - known.since < this.#life / 2) return known.value;

    const asked = this.#asked.get(key);
    const answer = asked !== undefined && now - asked.since < this.#life ? asked.value : this.renew(key);
    return known !== undefined && now - known.since < this.#life ? known.value : answer;
  }

  /** Asks the disk now. */
  renew(key: string): Promise<Value | undefined> {
    // The key may be a slice of all that was read from a socket, which it would keep in memory.
    const own = structuredClone(key);
    const asked = { since: performance.now(), value: this.#ask(own) };
    this.#asked.set(own, asked);
    const settle = (value?: Value): void => {
      if (this.#asked.get(own) !== asked) return;
      this.#asked.delete(own);
      this.#known.delete(own);
      if (value !== undefined) this.#keep(own, { value, since: asked.since });
    };
    asked.value.then(settle, () => settle());
    return asked.value;
  }

  clear(): void {
    this.#known.clear();
    this.#asked.clear();
  }

  #keep(key: string, answer: Dated<Value>): void {
    this.#known.set(key, answer);
    for (const [oldest, { since }] of this.#known) {
      if (this.#known.size <= this.#maxCount && answer.since - since < this.#life) break;
      this.#known.delete(oldest);
    }
  }
}
