import { EventClientError } from './errors.ts';
import type { ClientReporter } from './reporter.ts';
import type { ReceivedEvent } from './types.ts';
import { Wakeup } from './wakeup.ts';

const MAX_HELD_EVENTS = 1024;
const MAX_HELD_SIZE = 1024 * 1024;

/**
 * Holds events until someone takes them. Each leaves once, and in order: when a loop asks for it or,
 * with no loop, as soon as there is a listener. Listeners see it at that moment in either case.
 */
export class EventQueue {
  readonly #reporter: ClientReporter;
  readonly #signal: AbortSignal | undefined;
  readonly #held: { event: ReceivedEvent<unknown>; size: number }[] = [];
  readonly #change = new Wakeup();
  #size = 0;
  #looping = false;
  #end: 'none' | 'complete' | { error: unknown } = 'none';

  constructor(reporter: ClientReporter, signal: AbortSignal | undefined) {
    this.#reporter = reporter;
    this.#signal = signal;
  }

  get looping(): boolean {
    return this.#looping;
  }

  get full(): boolean {
    return this.#held.length >= MAX_HELD_EVENTS || this.#size >= MAX_HELD_SIZE;
  }

  /** Resolves when the queue is no longer full, or `signal` has fired. */
  async waitForRoom(signal: AbortSignal): Promise<void> {
    while (this.full && !signal.aborted) await this.#change.wait();
  }

  add(event: ReceivedEvent<unknown>, size: number): void {
    this.#held.push({ event, size });
    this.#size += size;
    this.#change.notify();
    this.release();
  }

  /** Gives what is held to the listeners, unless a loop sets the pace. */
  release(): void {
    while (!this.#looping && this.#reporter.hasEventListeners && !this.#signal?.aborted && this.#take());
  }

  reopen(): void {
    this.#end = 'none';
    this.#change.notify();
  }

  /** A loop takes what is held, and then ends, or throws the error of `failure`. */
  end(failure?: { error: unknown }): void {
    this.#end = failure ?? 'complete';
    this.#change.notify();
  }

  async *loop(onEnter: () => void, onLeave: () => void): AsyncGenerator<ReceivedEvent<unknown>, void, void> {
    if (this.#looping) {
      throw new EventClientError('ALREADY_ITERATING', 'Another loop is reading the events of this client');
    }
    this.#looping = true;
    try {
      onEnter();
      for (;;) {
        this.#signal?.throwIfAborted();
        const event = this.#take();
        if (event) yield event;
        else if (this.#end === 'none') await this.#change.wait();
        else if (this.#end === 'complete') return;
        else throw this.#end.error;
      }
    } finally {
      this.#looping = false;
      onLeave();
      this.release();
    }
  }

  #take(): ReceivedEvent<unknown> | undefined {
    const first = this.#held.shift();
    if (!first) return undefined;
    this.#size -= first.size;
    this.#change.notify();
    this.#reporter.deliver(first.event);
    return first.event;
  }
}
