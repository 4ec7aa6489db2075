import { type HttpError, type HttpRequest, openSource } from '@quayside/http-core';
import { Deadline } from '@quayside/http-core/timing';
import { fault } from '../codes.ts';

/** Enforces `idleTimeout` for the streams of one request. Progress in either direction restarts it. */
export class IdleTimer {
  readonly #timeout: number;
  readonly #listeners = new Set<(error: HttpError) => void>();
  readonly #deadline: Deadline;

  constructor(timeout: number, request: HttpRequest) {
    this.#timeout = timeout;
    this.#deadline = new Deadline(globalThis, timeout, () => this.#expire()).unref();
    if (timeout !== Infinity) request.onDone(() => this.#deadline.cancel());
  }

  refresh(): void {
    this.#deadline.refresh();
  }

  /**
   * Calls `onIdle` on expiry, until the returned function is called. An expiry with no listener does nothing,
   * so a handler may work for long between its reads.
   */
  listen(onIdle: (error: HttpError) => void): () => void {
    this.refresh();
    this.#listeners.add(onIdle);
    return () => void this.#listeners.delete(onIdle);
  }

  /** Yields the same chunks, but throws when the wait for one outlasts the timeout. */
  async *watch(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    const source = openSource(chunks);
    try {
      for (;;) {
        const { done, value } = await this.#wait(source.next());
        if (done || value === undefined) return;
        this.refresh();
        yield value;
      }
    } finally {
      source.cancel();
    }
  }

  #wait<Value>(pending: Promise<Value>): Promise<Value> {
    return new Promise((resolve, reject) => {
      const stop = this.listen(reject);
      void pending.then(resolve, reject).finally(stop);
    });
  }

  #expire(): void {
    const error = fault('STREAM_IDLE', `Nothing was sent or received for ${this.#timeout} ms`, {
      headers: { Connection: 'close' },
    });
    for (const onIdle of this.#listeners) onIdle(error);
  }
}
