import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Entry, Follower, Link } from './backplane.ts';
import { sizeOf } from './message.ts';

const BYTES_PER_TURN = 256 * 1024;
/** What an entry counts for beside its message, so that empty ones add up too. */
const OVERHEAD = 64;

/** The log of a hub that is alone. It keeps nothing: each entry goes to the hub within the call. */
export class MemoryLink implements Link {
  readonly loaded = true;
  readonly #follower: Follower;
  readonly #epoch: string;
  #count = 0;
  #sincePause = 0;

  /** `epoch` is in every id, so that an id from before a restart is never taken for a new one. */
  constructor(follower: Follower, epoch: string) {
    this.#follower = follower;
    this.#epoch = epoch;
    follower.restart(`${epoch}-0`, false);
  }

  append(entry: Entry): Promise<string> {
    const id = `${this.#epoch}-${++this.#count}`;
    this.#follower.take(id, entry, true);
    this.#sincePause += OVERHEAD + ('message' in entry ? sizeOf(entry.message) : 0);
    if (this.#sincePause < BYTES_PER_TURN) return Promise.resolve(id);
    // A loop that awaits each publish must let the sockets write now and then.
    this.#sincePause = 0;
    return nextTurn(id);
  }

  async catchUp(): Promise<void> {}

  async close(): Promise<void> {}
}
