import { Deadline } from '@quayside/http-core/timing';

/** The calls to one peer that wait to hear whether the hub that owns it has found it. */
export class Receipts {
  readonly #hubId: string;
  readonly #timeout: number;
  readonly #waiting = new Map<string, (found: boolean) => void>();
  #count = 0;

  constructor(hubId: string, timeout: number) {
    this.#hubId = hubId;
    this.#timeout = timeout;
  }

  /** Calls `send` with a new ticket, and waits for its receipt. A hub that does not answer in time is taken to be gone. */
  async ask(send: (ticket: string) => Promise<unknown>): Promise<boolean> {
    const ticket = `${this.#hubId}.${++this.#count}`;
    const answer = new Promise<boolean>((resolve) => this.#waiting.set(ticket, resolve));
    let deadline: Deadline | undefined;
    try {
      await send(ticket);
      if (this.#waiting.has(ticket))
        deadline = new Deadline(globalThis, this.#timeout, () => this.settle(ticket, false));
      return await answer;
    } finally {
      deadline?.cancel();
      this.#waiting.delete(ticket);
    }
  }

  /** False when nobody here waits for this ticket. */
  settle(ticket: string, found: boolean): boolean {
    this.#waiting.get(ticket)?.(found);
    return this.#waiting.delete(ticket);
  }

  abandon(): void {
    for (const ticket of this.#waiting.keys()) this.settle(ticket, false);
  }
}
