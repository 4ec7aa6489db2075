import type { PresenceStore } from './backplane.ts';

interface Copy {
  /** That of the last write. It is 0 when what the store has is unknown, and all must be written. */
  version: number;
  readonly changed: Set<string>;
  writing: Promise<void> | undefined;
}

/** Keeps the store's copy of this process's members current, and renews the lease on it. */
export class PresenceWriter {
  readonly #store: PresenceStore;
  readonly #topics: ReadonlyMap<string, ReadonlyMap<string, string>>;
  readonly #lease: number;
  readonly #announce: (topic: string) => Promise<unknown>;
  readonly #copies = new Map<string, Copy>();
  #versions = 0;

  constructor(
    store: PresenceStore,
    topics: ReadonlyMap<string, ReadonlyMap<string, string>>,
    lease: number,
    announce: (topic: string) => Promise<unknown>,
  ) {
    this.#store = store;
    this.#topics = topics;
    this.#lease = Math.ceil(lease);
    this.#announce = announce;
  }

  /** A member has come, changed or gone. */
  note(topic: string, id: string): void {
    const copy = this.#copies.get(topic) ?? { version: 0, changed: new Set(), writing: undefined };
    this.#copies.set(topic, copy);
    copy.changed.add(id);
    copy.writing ??= this.#write(topic, copy);
  }

  renew(): void {
    for (const [topic, copy] of this.#copies) copy.writing ??= this.#write(topic, copy);
  }

  async flush(): Promise<void> {
    await Promise.all([...this.#copies.values()].map(async ({ writing }) => writing));
  }

  async #write(topic: string, copy: Copy): Promise<void> {
    try {
      do await this.#writeOnce(topic, copy);
      while (copy.changed.size > 0 || copy.version === 0);
    } catch {
      // The hub logs an outage. The next renewal writes all again, or else the lease runs out.
      copy.version = 0;
    }
    copy.writing = undefined;
    if (!this.#topics.has(topic)) this.#copies.delete(topic);
  }

  async #writeOnce(topic: string, copy: Copy): Promise<void> {
    const members = this.#topics.get(topic);
    const after = copy.version;
    const ids = after === 0 ? (members?.keys() ?? []) : copy.changed;
    const changes = [...ids].map((id) => [id, members?.get(id)] as const);
    copy.changed.clear();
    const changed = after === 0 || changes.length > 0;
    const version = changed ? ++this.#versions : after;
    const taken = await this.#store.write(topic, { lease: this.#lease, after, version, changes });
    copy.version = taken ? version : 0;
    // The others also look by themselves, so an announcement that fails only delays them.
    if (taken && changed) this.#announce(topic).catch(() => {});
  }
}
