import { type Chunk, type HttpRequest, type Sink, type SinkBody, isWholeBody } from '@quayside/http-core';
import { bindContext } from '@quayside/http-core/host';

type Encode = (chunks: AsyncIterable<Chunk>) => AsyncIterable<Uint8Array>;

/** A sink body whose writes pass through a coder. */
export function compressingSink(body: SinkBody, encode: Encode, request: HttpRequest): SinkBody {
  return {
    kind: 'sink',
    deferHead: body.deferHead,
    async open(sink) {
      const coded = new CompressingSink(sink);
      request.onDone(() => coded.abandon());
      await Promise.all([body.open(coded), coded.pump(encode)]);
    },
  };
}

/** Writes that come while zlib is busy are joined into one batch: a burst costs one flush, and a lone write is not delayed. */
class CompressingSink implements Sink {
  readonly #sink: Sink;
  #queue: Uint8Array[] = [];
  /** The bytes in the queue and in the coder. */
  #pendingSize = 0;
  /** Callbacks that wait for the batch in the coder, and for what was queued before them. */
  #waiters: (() => void)[] = [];
  #state: 'open' | 'ending' | 'closed' = 'open';
  #wake: (() => void) | undefined;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  get waiting(): number {
    return this.#sink.closed ? 0 : this.#pendingSize + this.#sink.waiting;
  }

  get closed(): boolean {
    return this.#state !== 'open' || this.#sink.closed;
  }

  write(chunk: Chunk): void {
    if (this.closed) return;
    // The host reports what is not a chunk, and cuts the reply.
    if (chunk === null || !isWholeBody(chunk)) return this.#sink.write(chunk);
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    this.#queue.push(bytes);
    this.#pendingSize += bytes.length;
    this.#wake?.();
  }

  whenFlushed(callback: () => void): void {
    if (this.#state === 'closed') return this.#sink.whenFlushed(callback);
    this.#waiters.push(bindContext(callback));
    this.#wake?.();
  }

  end(): void {
    if (this.#state === 'open') this.#state = 'ending';
    this.#wake?.();
  }

  destroy(): void {
    this.abandon();
    this.#sink.destroy();
  }

  /** Drops what is queued, so that the pump stops and the coder is freed. */
  abandon(): void {
    this.#state = 'closed';
    this.#queue = [];
    this.#release(this.#waiters.splice(0));
    this.#wake?.();
  }

  async pump(encode: Encode): Promise<void> {
    for await (const chunk of encode(this.#batches())) this.#sink.write(chunk);
    this.#sink.end();
    this.abandon();
  }

  async *#batches(): AsyncGenerator<Uint8Array> {
    while (this.#state === 'open' || this.#queue.length > 0) {
      if (this.#queue.length === 0 && this.#waiters.length === 0) {
        await new Promise<void>((resolve) => (this.#wake = resolve));
      }
      const batch = Buffer.concat(this.#queue.splice(0));
      const served = this.#waiters.length;
      // The coder asks for more only when all that it made of this batch has been written.
      if (batch.length > 0) yield batch;
      this.#pendingSize -= batch.length;
      this.#release(this.#waiters.splice(0, served));
    }
  }

  #release(waiters: readonly (() => void)[]): void {
    for (const waiter of waiters) this.#sink.whenFlushed(waiter);
  }
}
