import { type HttpError, type HttpRequest, openSource } from '@quayside/http-core';
import { fault } from '../codes.ts';

/** Times the silence of one exchange. Progress in either direction starts it afresh. */
export class IdleClock {
  readonly #timeout: number;
  readonly #listeners = new Set<(error: HttpError) => void>();
  #timer: NodeJS.Timeout | undefined;

  constructor(timeout: number, request: HttpRequest) {
    this.#timeout = timeout;
    if (timeout === Infinity) return;
    this.#timer = setTimeout(() => this.#expire(), timeout).unref();
    request.onDone(() => {
      clearTimeout(this.#timer);
      this.#timer = undefined;
    });
  }

  touch(): void {
    this.#timer?.refresh();
  }

  /** Silence counts only while somebody listens, so a handler may work for long between its reads. */
  listen(onIdle: (error: HttpError) => void): () => void {
    this.touch();
    this.#listeners.add(onIdle);
    return () => void this.#listeners.delete(onIdle);
  }

  /** The same chunks, where a wait that lasts too long throws. */
  async *watch(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    const source = openSource(chunks);
    try {
      for (;;) {
        const { done, value } = await this.#wait(source.next());
        if (done || value === undefined) return;
        this.touch();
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
