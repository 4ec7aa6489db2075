import type { Duplex, Readable } from 'node:stream';

/** A piece of a body. A string is sent as UTF-8. */
export type Chunk = string | Uint8Array;

/** Where a long-lived reply writes. It costs no promise and no stream, so that many can be open. */
export interface Sink {
  /** Queues a chunk, which must not change until it is flushed. Does nothing once closed. */
  write(chunk: Chunk): void;
  /** How many bytes are queued that the client has not taken. */
  readonly waiting: number;
  readonly closed: boolean;
  /** Calls back once, when all that is queued now has left or the client has gone. */
  whenFlushed(callback: () => void): void;
  /** Completes the reply after what is queued. */
  end(): void;
  /** Drops what is queued and cuts the reply, so that it cannot look complete. */
  destroy(): void;
}

export interface SinkBody {
  readonly kind: 'sink';
  /** The head waits for the first write, or for one turn. If `open` fails before that, its error is the reply. */
  readonly deferHead?: boolean | undefined;
  readonly open: (sink: Sink) => void | Promise<void>;
}

export interface UpgradeBody {
  readonly kind: 'upgrade';
  readonly open: (socket: Duplex) => void | Promise<void>;
}

export type ReplyBody = null | Chunk | AsyncIterable<Chunk> | SinkBody | UpgradeBody;

export function isWholeBody(body: unknown): body is null | Chunk {
  return typeof body === 'string' || body === null || body instanceof Uint8Array;
}

export function isStreamBody(body: unknown): body is AsyncIterable<Chunk> {
  return typeof body === 'object' && body !== null && Symbol.asyncIterator in body;
}

const ignore = (): void => {};

/**
 * A Node stream that fails with no listener ends the process, and a reply may wait long for its turn.
 * With this one, the stream keeps its error for whoever reads it.
 */
export function holdFailure(iterable: AsyncIterable<unknown>): void {
  if (isNodeStream(iterable) && !iterable.listeners('error').includes(ignore)) iterable.on('error', ignore);
}

function isNodeStream(iterable: AsyncIterable<unknown>): iterable is Readable {
  return 'pipe' in iterable && 'destroy' in iterable && 'listeners' in iterable;
}

/** An iterator that can be stopped even while it waits for its next value, where its kind allows that. */
export interface Source<Value> {
  next(): Promise<{ done?: boolean | undefined; value?: Value | undefined }>;
  /** Never throws: nobody is left to tell. */
  cancel(): void;
}

/**
 * Starts to read an async iterable. `return()` alone does not release a stream that has not begun
 * or that is waiting, so Node and web streams are stopped in their own ways.
 */
export function openSource<Value>(iterable: AsyncIterable<Value>): Source<Value> {
  if ('getReader' in iterable) {
    const reader = (iterable as ReadableStream<Value>).getReader();
    return { next: () => reader.read(), cancel: () => void quietly(() => reader.cancel()) };
  }
  const iterator = iterable[Symbol.asyncIterator]();
  return {
    next: () => iterator.next(),
    cancel() {
      if (isNodeStream(iterable)) void quietly(() => iterable.on('error', ignore).destroy());
      void quietly(() => iterator.return?.());
    },
  };
}

/** Releases the source of a body that will not be sent. Middleware calls it for a reply that it drops. */
export function discardBody(body: ReplyBody): void {
  if (isStreamBody(body)) void quietly(() => openSource(body).cancel());
}

async function quietly(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch {
    // A source that fails while it is being given up has no bearing on any reply.
  }
}
