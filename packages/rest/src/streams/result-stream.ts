import { type Chunk, HttpError, type Source, isHttpError, openSource } from '@quayside/http-core';
import { Deadline } from '@quayside/http-core/timing';
import { misuse } from '../codes.ts';
import { writeJson } from '../formats/json-writer.ts';
import { type MaybePromise, andThen, isThenable } from '../maybe-promise.ts';
import { checkedResult } from '../schema/issues.ts';
import type { Schema } from '../schema/schema.ts';
import { HEARTBEAT, type StreamFraming } from './framing.ts';
import type { IdleTimer } from './idle-timer.ts';

/** What a stream of Server-Sent Events needs beyond its framing. */
export interface EventOptions {
  readonly heartbeatInterval: number;
  /** Whether a stream that begins with a string or bytes holds events that the handler has written itself. */
  readonly mayBeFramed: boolean;
  /** Takes a failure that the client was told of, and that the host will therefore not see. */
  onFailure(error: unknown): void;
}

const BATCH_SIZE = 16 * 1024;

/**
 * The body for a handler's async iterable. Values that are ready together leave as one chunk, and
 * none waits longer than a turn of the event loop. It reads one batch ahead of the client at most.
 * With no `framing`, the values are chunks already and pass one by one.
 */
export class ResultStream implements AsyncIterableIterator<Chunk> {
  readonly #source: Source<unknown>;
  #framing: StreamFraming | undefined;
  readonly #events: EventOptions | undefined;
  readonly #schema: Schema | undefined;
  readonly #idleTimer: IdleTimer;
  #state: 'new' | 'paused' | 'filling' | 'ended' = 'new';
  #failure: { readonly error: unknown } | undefined;
  #batch: Chunk = '';
  #count = 0;
  #headSent = false;
  #heartbeat: Deadline | undefined;
  /** Whether the client has taken a heartbeat since the idle timer last expired. */
  #tookHeartbeat = false;
  #wake: (() => void) | undefined;
  #stopListening: (() => void) | undefined;

  constructor(
    values: AsyncIterable<unknown>,
    idleTimer: IdleTimer,
    framing?: StreamFraming,
    schema?: Schema,
    events?: EventOptions,
  ) {
    this.#source = openSource(values);
    this.#idleTimer = idleTimer;
    this.#framing = framing;
    this.#schema = schema;
    this.#events = events;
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
      this.#heartbeat?.refresh();
      // A heartbeat keeps this stream open, but not a request's body that has stalled.
      if (batch === HEARTBEAT) this.#tookHeartbeat = true;
      else this.#idleTimer.refresh();
      return { done: false, value: batch };
    }
    if (this.#failure !== undefined) throw this.#failure.error;
    return { done: true, value: undefined };
  }

  async return(): Promise<IteratorResult<Chunk, undefined>> {
    if (this.#state !== 'ended') this.#source.cancel();
    this.#finish('');
    return { done: true, value: undefined };
  }

  #begin(): void {
    this.#state = 'paused';
    this.#stopListening = this.#idleTimer.listen((error) => {
      if (!this.#tookHeartbeat) return this.#fail(error);
      this.#tookHeartbeat = false;
      this.#idleTimer.refresh();
    });
    if (this.#events !== undefined) {
      this.#heartbeat = new Deadline(globalThis, this.#events.heartbeatInterval, () => this.#beat()).unref();
    }
    // The host sends the head one turn of the event loop from now. Until then, a failure can still become an
    // ordinary error reply.
    setImmediate(() => (this.#headSent = true));
  }

  #beat(): void {
    if (this.#batch.length > 0) return;
    this.#append(HEARTBEAT);
    this.#wake?.();
  }

  async #fill(): Promise<void> {
    this.#state = 'filling';
    try {
      while (this.#state === 'filling') {
        const { done, value } = await this.#source.next();
        if (this.#state !== 'filling') return;
        if (done) return this.#finish(this.#framing?.end(this.#count === 0) ?? '');
        const checked = this.#check(value);
        this.#add(isThenable(checked) ? (await checked).value : checked.value);
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  #check(value: unknown): MaybePromise<{ readonly value: unknown }> {
    if (this.#schema === undefined) return { value };
    return andThen(this.#schema.validate(value), (validation) => ({ value: checkedResult(validation) }));
  }

  #add(value: unknown): void {
    if (this.#state !== 'filling') return;
    if (this.#count === 0 && this.#events?.mayBeFramed === true && isChunk(value)) {
      this.#framing = undefined;
      this.#heartbeat?.cancel();
    }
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

  /**
   * Queues the problem document for the client. Then `next` throws, which makes the host abort the reply. Events
   * end cleanly instead: they have a mark for a complete stream, and an abort can cost a client the last bytes.
   */
  #fail(error: unknown): void {
    if (this.#state === 'ended') return;
    this.#source.cancel();
    const framing = this.#headSent || this.#count > 0 ? this.#framing : undefined;
    if (framing !== undefined && this.#events !== undefined) this.#events.onFailure(error);
    else this.#failure = { error };
    this.#finish(framing?.problem(toProblem(error)) ?? '');
  }

  #finish(ending: string): void {
    this.#append(ending);
    this.#state = 'ended';
    this.#stopListening?.();
    this.#heartbeat?.cancel();
    this.#wake?.();
  }
}

function isChunk(value: unknown): value is Chunk {
  return typeof value === 'string' || value instanceof Uint8Array;
}

function toChunk(value: unknown): Chunk {
  if (isChunk(value)) return value;
  throw misuse('INVALID_RESULT', 'A stream of a type other than JSON or NDJSON must yield strings or bytes');
}

function toJson(value: unknown): string {
  if (!(value instanceof Uint8Array)) return writeJson(value);
  throw misuse(
    'INVALID_RESULT',
    "To stream bytes, declare their type: produces: ['application/octet-stream']",
  );
}

function toProblem(error: unknown): string {
  try {
    if (isHttpError(error)) return error.toReply().body as string;
  } catch {
    // The error cannot be serialized. The host will fail on it too, and log that.
  }
  return new HttpError(500).toReply().body as string;
}
