import type { HttpRequest } from '@quayside/http-core';

/** What is charged for a file's fields and bookkeeping, so that empty files are bounded too. */
const OVERHEAD = 2048;
/** A smaller body fits in a socket's buffer, so a slow client does not keep it in memory. */
const LARGE = 64 * 1024;

interface Slot<Value> {
  readonly version: string;
  readonly weight: number;
  readonly loading: Promise<Value | undefined>;
  value: Value | undefined;
  /** The table, the load and each large reply under way. The weight counts until all have let go. */
  holders: number;
  used: boolean;
}

/**
 * Files in memory, within a bound that counts what is being loaded or sent too. It is a clock: a
 * file that has been used since the last sweep gets another round.
 */
export class HotFiles<Value> {
  readonly #slots = new Map<string, Slot<Value>>();
  readonly #maxSize: number;
  #size = 0;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  /** This version of a file, if it is in memory. It stays accounted for until the request is done. */
  get(key: string, version: string, request: Pick<HttpRequest, 'onDone'>): Value | undefined {
    const slot = this.#slots.get(key);
    if (slot?.value === undefined || slot.version !== version) return undefined;
    slot.used = true;
    if (slot.weight > LARGE) {
      slot.holders++;
      request.onDone(() => this.#release(slot));
    }
    return slot.value;
  }

  /** Loads a file once, however many ask, unless there is no room or `read` declines. */
  async load(
    key: string,
    version: string,
    size: number,
    read: () => Promise<Value | undefined>,
  ): Promise<void> {
    const present = this.#slots.get(key);
    if (present?.version === version) {
      await present.loading;
      return;
    }
    this.#drop(key);
    const weight = size + OVERHEAD;
    if (!this.#makeRoom(weight)) return;

    const slot: Slot<Value> = { version, weight, loading: read(), value: undefined, holders: 2, used: false };
    this.#slots.set(key, slot);
    this.#size += weight;
    try {
      slot.value = await slot.loading;
    } finally {
      if (slot.value === undefined && this.#slots.get(key) === slot) this.#drop(key);
      this.#release(slot);
    }
  }

  clear(): void {
    for (const key of this.#slots.keys()) this.#drop(key);
  }

  #makeRoom(weight: number): boolean {
    if (weight > this.#maxSize) return false;
    for (const [key, slot] of this.#slots) {
      if (this.#size + weight <= this.#maxSize) break;
      if (slot.holders > 1) continue;
      this.#slots.delete(key);
      if (slot.used) this.#slots.set(key, slot);
      else this.#release(slot);
      slot.used = false;
    }
    return this.#size + weight <= this.#maxSize;
  }

  #drop(key: string): void {
    const slot = this.#slots.get(key);
    if (slot === undefined) return;
    this.#slots.delete(key);
    this.#release(slot);
  }

  #release(slot: Slot<Value>): void {
    if (--slot.holders === 0) this.#size -= slot.weight;
  }
}
