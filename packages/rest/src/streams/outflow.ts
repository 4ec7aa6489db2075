import { type Chunk, HttpError, type Source, isHttpError, openSource } from '@quayside/http-core';
import { misuse } from '../codes.ts';
import { type Eventually, after, isPending } from '../eventually.ts';
import { checkedResult } from '../schema/issues.ts';
import type { Schema } from '../schema/schema.ts';
import type { IdleClock } from './idle-clock.ts';

/** How the values of a stream are laid out. */
export interface Framing {
  frame(json: string, isFirst: boolean): string;
  end(isEmpty: boolean): string;
  /** The last words of a stream that fails. */
  problem(json: string): string;
}

export const AS_LINES: Framing = {
  frame: (json) => `${json}\n`,
  end: () => '',
  problem: (json) => `{"problem":${json}}\n`,
};

export const AS_LIST: Framing = {
  frame: (json, isFirst) => (isFirst ? '[' : ',') + json,
  end: (isEmpty) => (isEmpty ? '[]' : ']'),
  // A list that is never closed cannot be taken for a whole one.
  problem: () => '',
};

const BATCH_SIZE = 16 * 1024;

/**
 * The body for a handler's async iterable. Values that are ready together leave as one chunk, and
 * none waits longer than a turn of the event loop. It reads one batch ahead of the client at most.
 * With no `framing`, the values are chunks already and pass one by one.
 */
export class Outflow implements AsyncIterableIterator<Chunk> {
  readonly #source: Source<unknown>;
  readonly #framing: Framing | undefined;
  readonly #schema: Schema | undefined;
  readonly #clock: IdleClock;
  #state: 'new' | 'paused' | 'filling' | 'over' = 'new';
  #failure: { readonly error: unknown } | undefined;
  #batch: Chunk = '';
  #count = 0;
  #headHasGone = false;
  #wake: (() => void) | undefined;
  #stopListening: (() => void) | undefined;

  constructor(values: AsyncIterable<unknown>, clock: IdleClock, framing?: Framing, schema?: Schema) {
    this.#source = openSource(values);
    this.#clock = clock;
    this.#framing = framing;
    this.#schema = schema;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Chunk, undefined>> {
    if (this.#state === 'new') this.#begin();
    if (this.#state === 'paused' && this.#batch.length === 0) void this.#fill();
    while (this.#state === 'filling' && this.#batch.length === 0) {
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    const batch = this.#batch;
    if (batch.length > 0) {
      this.#batch = '';
      this.#clock.touch();
      return { done: false, value: batch };
    }
    if (this.#failure !== undefined) throw this.#failure.error;
    return { done: true, value: undefined };
  }

  async return(): Promise<IteratorResult<Chunk, undefined>> {
    if (this.#state !== 'over') this.#source.cancel();
    this.#finish('');
    return { done: true, value: undefined };
  }

  #begin(): void {
    this.#state = 'paused';
    this.#stopListening = this.#clock.listen((error) => this.#fail(error));
    // The host holds the head back for one turn. Until then, a failure can still be an ordinary reply.
    setImmediate(() => (this.#headHasGone = true));
  }

  async #fill(): Promise<void> {
    this.#state = 'filling';
    try {
      while (this.#state === 'filling') {
        const { done, value } = await this.#source.next();
        if (this.#state !== 'filling') return;
        if (done) return this.#finish(this.#framing?.end(this.#count === 0) ?? '');
        const checked = this.#check(value);
        this.#add(isPending(checked) ? (await checked).value : checked.value);
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  #check(value: unknown): Eventually<{ readonly value: unknown }> {
    if (this.#schema === undefined) return { value };
    return after(this.#schema.validate(value), (verdict) => ({ value: checkedResult(verdict) }));
  }

  #add(value: unknown): void {
    if (this.#state !== 'filling') return;
    if (this.#framing === undefined) {
      this.#batch = toChunk(value);
      if (this.#batch.length > 0) this.#pause();
      return;
    }
    if (this.#batch.length === 0) setImmediate(() => this.#wake?.());
    this.#append(this.#framing.frame(toJson(value), this.#count++ === 0));
    if (this.#batch.length >= BATCH_SIZE) this.#pause();
  }

  #append(text: string): void {
    if (text !== '') this.#batch = (this.#batch as string) + text;
  }

  #pause(): void {
    this.#state = 'paused';
    this.#wake?.();
  }

  /** The client is told why, and then the throw from `next` makes the host cut the reply. */
  #fail(error: unknown): void {
    if (this.#state === 'over') return;
    this.#failure = { error };
    this.#source.cancel();
    const isLate = this.#headHasGone || this.#count > 0;
    this.#finish(isLate && this.#framing !== undefined ? this.#framing.problem(toProblem(error)) : '');
  }

  #finish(lastWords: string): void {
    this.#append(lastWords);
    this.#state = 'over';
    this.#stopListening?.();
    this.#wake?.();
  }
}

function toChunk(value: unknown): Chunk {
  if (typeof value === 'string' || value instanceof Uint8Array) return value;
  throw misuse('INVALID_RESULT', 'A stream of a type other than JSON or NDJSON must yield strings or bytes');
}

function toJson(value: unknown): string {
  if (!(value instanceof Uint8Array)) return JSON.stringify(value) ?? 'null';
  throw misuse(
    'INVALID_RESULT',
    "To stream bytes, declare their type: produces: ['application/octet-stream']",
  );
}

function toProblem(error: unknown): string {
  try {
    if (isHttpError(error)) return error.toReply().body as string;
  } catch {
    // The host meets the same failure, and logs it.
  }
  return new HttpError(500).toReply().body as string;
}
