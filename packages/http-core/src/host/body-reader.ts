import { decompressStream } from '../content/codings.ts';
import { ByteCollector } from '../model/byte-collector.ts';
import { type HttpError, fault } from '../model/http-error.ts';
import type { IncomingBody } from './incoming-body.ts';

const EMPTY = Buffer.alloc(0);

/** Reads the content of one request within a limit: as a stream, once, or whole, any number of times. */
export class BodyReader {
  readonly #body: IncomingBody | undefined;
  #whole: Uint8Array | Promise<Uint8Array> | undefined;

  constructor(body: IncomingBody | undefined) {
    this.#body = body;
  }

  /** Gives a promise only when it has to wait. `coding` is the Content-Encoding to undo. */
  whole(maxSize: number, coding: string | null): Uint8Array | Promise<Uint8Array> {
    const body = this.#body;
    if (body === undefined) return EMPTY;
    checkSize(body.length ?? 0, maxSize);
    if (coding !== null) return collect(bounded(decompressStream(this.#asSent(maxSize), coding), maxSize));
    const sent = (this.#whole ??= gather(body, maxSize));
    return sent instanceof Promise ? sent.then((bytes) => within(bytes, maxSize)) : within(sent, maxSize);
  }

  stream(maxSize: number, coding: string | null): AsyncIterable<Uint8Array> {
    const sent = bounded(this.#chunks(maxSize), maxSize);
    return coding === null || this.#body === undefined
      ? sent
      : bounded(decompressStream(sent, coding), maxSize);
  }

  /** Reads nothing until it is iterated, so a body in a coding that we refuse is never invited or kept. */
  async *#asSent(maxSize: number): AsyncGenerator<Uint8Array> {
    yield await this.whole(maxSize, null);
  }

  async *#chunks(maxSize: number): AsyncGenerator<Uint8Array> {
    const body = this.#body;
    if (body === undefined) return;
    // Checked before any byte is asked for, so that no 100 (Continue) invites a body that we refuse.
    checkSize(body.length ?? 0, maxSize);
    if (this.#whole === undefined) {
      yield* drain(body);
      return;
    }
    const bytes = await this.#whole;
    if (bytes.length > 0) yield bytes;
  }
}

function gather(body: IncomingBody, maxSize: number): Uint8Array | Promise<Uint8Array> {
  if (!body.ended) return collect(bounded(drain(body), maxSize));
  body.claim();
  const chunks = body.take();
  return chunks.length === 1 ? (chunks[0] ?? EMPTY) : Buffer.concat(chunks);
}

async function* drain(body: IncomingBody): AsyncGenerator<Uint8Array> {
  body.claim();
  let complete = false;
  try {
    while (!complete) {
      const chunks = body.take();
      if (chunks.length > 0) yield* chunks;
      else if (body.ended) complete = true;
      else await body.arrival();
    }
  } finally {
    if (!complete) body.discard();
  }
}

async function* bounded(chunks: AsyncIterable<Uint8Array>, maxSize: number): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    checkSize((size += chunk.length), maxSize);
    yield chunk;
  }
}

async function collect(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const collector = new ByteCollector();
  for await (const chunk of chunks) collector.append(chunk);
  return collector.bytes();
}

function within(bytes: Uint8Array, maxSize: number): Uint8Array {
  checkSize(bytes.length, maxSize);
  return bytes;
}

function checkSize(size: number, maxSize: number): void {
  if (size > maxSize) throw tooLarge(maxSize);
}

function tooLarge(maxSize: number): HttpError {
  return fault('BODY_TOO_LARGE', `The body is larger than the limit of ${maxSize} bytes`);
}
