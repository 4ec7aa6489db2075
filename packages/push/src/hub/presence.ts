import type { Logger } from '@quayside/http-core';
import { bindContext, logSafely } from '@quayside/http-core/host';
import { startClock } from '@quayside/http-core/timing';
import type { PresenceStore } from './backplane.ts';
import type { PresenceChange, PresenceMember } from './hub.ts';
import { PresenceWatcher } from './presence-watcher.ts';
import { PresenceWriter } from './presence-writer.ts';

export interface PresenceParts {
  /** Absent in a hub that is alone. */
  readonly store: PresenceStore | undefined;
  readonly presenceTimeout: number;
  readonly onPresence: ((change: PresenceChange) => unknown) | undefined;
  readonly logger: Logger;
  /** Tells the other processes that the members of a topic have changed. */
  announce(topic: string): Promise<unknown>;
}

const RENEWALS_PER_TIMEOUT = 4;

/** Who is present on each topic. This process knows its own members, and asks the store for the others. Info is kept as JSON. */
export class Presence {
  readonly #parts: PresenceParts;
  readonly #topics = new Map<string, Map<string, string>>();
  readonly #writer: PresenceWriter | undefined;
  readonly #watcher: PresenceWatcher | undefined;
  readonly #stopClock: (() => void) | undefined;
  /** A hook may publish, which must not happen in the middle of a broadcast. */
  readonly #defer = bindContext((work: () => void) => queueMicrotask(work));
  readonly #inContext = bindContext((read: () => Promise<Map<string, string>>) => read());

  constructor(parts: PresenceParts) {
    this.#parts = parts;
    const { store, presenceTimeout } = parts;
    if (store === undefined) return;
    this.#writer = new PresenceWriter(store, this.#topics, presenceTimeout, (topic) => parts.announce(topic));
    if (parts.onPresence !== undefined) {
      this.#watcher = new PresenceWatcher(store, (type, topic, id, info) =>
        this.#tell(type, topic, id, info, false),
      );
    }
    this.#stopClock = startClock(globalThis, Math.ceil(presenceTimeout / RENEWALS_PER_TIMEOUT), () => {
      this.#writer?.renew();
      this.#watcher?.checkAll();
    });
  }

  set(topic: string, id: string, info: string): void {
    const members = this.#topics.get(topic) ?? new Map<string, string>();
    const before = members.get(id);
    if (before === info) return;
    this.#topics.set(topic, members.set(id, info));
    this.#changed(before === undefined ? 'join' : 'update', topic, id, info);
  }

  delete(topic: string, id: string): void {
    const members = this.#topics.get(topic);
    const info = members?.get(id);
    if (members === undefined || info === undefined) return;
    members.delete(id);
    if (members.size === 0) this.#topics.delete(topic);
    this.#changed('leave', topic, id, info);
  }

  async list(topic: string): Promise<PresenceMember[]> {
    const { store } = this.#parts;
    const others = store === undefined ? [] : await this.#inContext(() => store.others(topic));
    return [...others, ...(this.#topics.get(topic) ?? [])]
      .sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1))
      .map(([id, info]) => ({ id, info: JSON.parse(info) as unknown }));
  }

  /** The hook is told of the members in other processes while this one has a subscriber on the topic. */
  follow(topic: string): void {
    if (this.#watcher !== undefined) this.#defer(() => this.#watcher?.watch(topic));
  }

  unfollow(topic: string): void {
    if (this.#watcher !== undefined) this.#defer(() => this.#watcher?.unwatch(topic));
  }

  /** Another process says that its members have changed. */
  onAnnounced(topic: string): void {
    this.#watcher?.check(topic);
  }

  /** Resolves once the changes so far have been stored, or have failed. */
  async flush(): Promise<void> {
    await this.#writer?.flush();
  }

  close(): void {
    this.#stopClock?.();
    this.#parts.store?.close();
  }

  #changed(type: PresenceChange['type'], topic: string, id: string, info: string): void {
    this.#defer(() => {
      this.#writer?.note(topic, id);
      this.#tell(type, topic, id, info, true);
    });
  }

  #tell(type: PresenceChange['type'], topic: string, id: string, info: string, local: boolean): void {
    const { onPresence, logger } = this.#parts;
    if (onPresence === undefined) return;
    new Promise((resolve) => resolve(onPresence({ type, topic, id, info: JSON.parse(info), local }))).catch(
      (err: unknown) => logSafely(logger, 'error', { err, topic }, 'The onPresence hook failed'),
    );
  }
}
