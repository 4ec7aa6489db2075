import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Entry } from './backplane.ts';
import type { LogConsumer, LogLink } from './ordered-log.ts';
import { sizeOf } from '../peer/message.ts';

const BYTES_PER_TURN = 256 * 1024;
/** What an entry counts for beside its message, so that empty ones add up too. */
const OVERHEAD = 64;

/** The log of a hub that is alone. It keeps nothing: each entry goes to the hub within the call. */
export class MemoryLink implements LogLink {
  readonly shared = false;
  readonly loaded = true;
  readonly #consumer: LogConsumer;
  readonly #epoch: string;
  #count = 0;
  #sincePause = 0;

  /** `epoch` is in every id, so that an id from before a restart is never taken for a new one. */
  constructor(consumer: LogConsumer, epoch: string) {
    this.#consumer = consumer;
    this.#epoch = epoch;
    consumer.onRestart(`${epoch}-0`);
  }

  append(entry: Entry): Promise<string> {
    const id = `${this.#epoch}-${++this.#count}`;
    this.#consumer.onEntry(id, entry, true);
    this.#sincePause += OVERHEAD + ('message' in entry ? sizeOf(entry.message) : 0);
    if (this.#sincePause < BYTES_PER_TURN) return Promise.resolve(id);
    // A loop that awaits each publish must let the sockets write now and then.
    this.#sincePause = 0;
    return nextTurn(id);
  }

  async catchUp(): Promise<void> {}

  async flush(): Promise<void> {}

  close(): void {}
}
