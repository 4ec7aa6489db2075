import { type Chunk, type HttpRequest, type Sink, type SinkBody, isWholeBody } from '@quayside/http-core';

type Encode = (chunks: AsyncIterable<Chunk>) => AsyncIterable<Uint8Array>;

/** A sink body whose writes pass through a coder. */
export function codedSink(body: SinkBody, encode: Encode, request: HttpRequest): SinkBody {
  return {
    kind: 'sink',
    async open(sink) {
      const coded = new CodedSink(sink);
      request.onDone(() => coded.abandon());
      await Promise.all([body.open(coded), coded.pump(encode)]);
    },
  };
}

/** What is written while the coder works is joined, so a burst costs one flush and a lone event waits for nothing. */
class CodedSink implements Sink {
  readonly #sink: Sink;
  #queue: Uint8Array[] = [];
  /** The bytes in the queue and in the coder. */
  #uncoded = 0;
  /** Callbacks that wait for the batch in the coder, and for what was queued before them. */
  #waiters: (() => void)[] = [];
  #state: 'open' | 'ending' | 'over' = 'open';
  #wake: (() => void) | undefined;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  get waiting(): number {
    return this.#sink.closed ? 0 : this.#uncoded + this.#sink.waiting;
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
    this.#uncoded += bytes.length;
    this.#wake?.();
  }

  whenFlushed(callback: () => void): void {
    if (this.#state === 'over') return this.#sink.whenFlushed(callback);
    this.#waiters.push(callback);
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
    this.#state = 'over';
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
      this.#uncoded -= batch.length;
      this.#release(this.#waiters.splice(0, served));
    }
  }

  #release(waiters: readonly (() => void)[]): void {
    for (const waiter of waiters) this.#sink.whenFlushed(waiter);
  }
}
