import { setTimeout as sleep } from 'node:timers/promises';
import type { PresenceStore } from './backplane.ts';
import type { PresenceChange } from './hub.ts';

type Listener = (type: PresenceChange['type'], topic: string, id: string, info: string) => void;

interface View {
  members: ReadonlyMap<string, string>;
  stale: boolean;
  reading: boolean;
}

/** Each read is of the whole list, so a long one is read less often. */
const MEMBERS_PER_MS = 5;

/** Finds who has come and gone in other processes, by comparing what the store has with what it had. */
export class PresenceWatcher {
  readonly #store: PresenceStore;
  readonly #listener: Listener;
  readonly #views = new Map<string, View>();

  constructor(store: PresenceStore, listener: Listener) {
    this.#store = store;
    this.#listener = listener;
  }

  watch(topic: string): void {
    this.#views.set(topic, { members: new Map(), stale: false, reading: false });
    this.check(topic);
  }

  unwatch(topic: string): void {
    this.#views.delete(topic);
  }

  check(topic: string): void {
    const view = this.#views.get(topic);
    if (view === undefined) return;
    view.stale = true;
    if (!view.reading) void this.#read(topic, view);
  }

  /** Nobody announces the members of a process that has died. */
  checkAll(): void {
    for (const topic of this.#views.keys()) this.check(topic);
  }

  async #read(topic: string, view: View): Promise<void> {
    view.reading = true;
    while (view.stale) {
      view.stale = false;
      // While Redis is away, the members stay as they were.
      const members = await this.#store.others(topic).catch(() => view.members);
      if (this.#views.get(topic) !== view) return;
      const before = view.members;
      view.members = members;
      for (const [id, info] of before) if (!members.has(id)) this.#listener('leave', topic, id, info);
      for (const [id, info] of members) {
        if (before.get(id) !== info) this.#listener(before.has(id) ? 'update' : 'join', topic, id, info);
      }
      if (members.size > MEMBERS_PER_MS)
        await sleep(members.size / MEMBERS_PER_MS, undefined, { ref: false });
    }
    view.reading = false;
  }
}
