import { misuse } from '../model/codes.ts';
import { type Fields, NO_FIELDS } from '../model/fields.ts';

// A queued chunk costs memory beyond its bytes, so tiny ones count for more than they hold.
const LEAST_WEIGHT = 1024;

/**
 * The queue between a host, which pushes the content of a request, and the one reader that pulls it.
 * The host stops reading while `full`, and is called back when the reader wants more.
 */
export class IncomingBody {
  /** What Content-Length declared, if anything. */
  readonly length: number | undefined;
  trailers: Fields = NO_FIELDS;
  /** How many bytes have been pushed. */
  received = 0;
  readonly #onWanted: () => void;
  readonly #highWaterMark: number;
  #chunks: Uint8Array[] = [];
  #weight = 0;
  #claimed = false;
  #ended = false;
  #failure: (() => Error) | undefined;
  #wake: (() => void) | undefined;
  #arrival: Promise<void> | undefined;

  /** `onWanted` runs whenever the reader waits for bytes or has stopped taking them. */
  constructor(length: number | undefined, onWanted: () => void, highWaterMark = 64 * 1024) {
    this.length = length;
    this.#onWanted = onWanted;
    this.#highWaterMark = highWaterMark;
  }

  get full(): boolean {
    return this.#weight >= this.#highWaterMark;
  }

  /** Whether the last byte has arrived. */
  get ended(): boolean {
    return this.#ended;
  }

  /** Whether somebody has begun to read and has not given up. */
  get reading(): boolean {
    return this.#claimed && this.#failure === undefined;
  }

  /** Whether the reader is waiting for the client. */
  get starved(): boolean {
    return this.#wake !== undefined;
  }

  /** The chunk becomes the reader's: the host must not reuse its memory. */
  push(chunk: Uint8Array): void {
    this.received += chunk.length;
    if (this.#failure !== undefined || chunk.length === 0) return;
    this.#chunks.push(chunk);
    this.#weight += Math.max(chunk.length, LEAST_WEIGHT);
    this.#wake?.();
  }

  end(trailers: Fields = NO_FIELDS): void {
    this.trailers = trailers;
    this.#ended = true;
    this.#wake?.();
  }

  /** Makes reading throw, unless the whole body has already arrived. */
  fail(error: Error): void {
    if (!this.#ended) this.#drop(() => error);
  }

  /** Drops what is queued and all that is still to come. */
  discard(): void {
    if (this.#failure !== undefined) return;
    this.#drop(() =>
      misuse('BODY_CONSUMED', 'The body was dropped: its reader stopped, or the reply came before any read'),
    );
    this.#onWanted();
  }

  /** Makes the caller the reader. */
  claim(): void {
    if (this.#failure !== undefined) throw this.#failure();
    if (this.#claimed) throw misuse('BODY_CONSUMED', 'The body has already been read as a stream');
    this.#claimed = true;
  }

  /** Takes all that is queued. When that is nothing and the body has not `ended`, wait for `arrival()`. */
  take(): Uint8Array[] {
    if (this.#failure !== undefined) throw this.#failure();
    const chunks = this.#chunks;
    this.#chunks = [];
    this.#weight = 0;
    return chunks;
  }

  /** Resolves when there is something new for `take()`: a chunk, the end or a failure. */
  arrival(): Promise<void> {
    if (this.#arrival !== undefined) return this.#arrival;
    const arrival = new Promise<void>((resolve) => {
      this.#wake = () => {
        this.#wake = this.#arrival = undefined;
        resolve();
      };
    });
    this.#arrival = arrival;
    this.#onWanted();
    return arrival;
  }

  #drop(failure: () => Error): void {
    this.#failure ??= failure;
    this.#chunks = [];
    this.#weight = 0;
    this.#wake?.();
  }
}
