import { bindContext } from '../model/async-context.ts';
import { type Chunk, type Sink, type Source, openSource } from '../model/body.ts';
import { type Fields, toLines } from '../model/fields.ts';
import { FileBody } from '../model/file-body.ts';
import { type Octets, checkLength, sliceOctets, toOctets } from '../model/octets.ts';
import { ReplyFields } from '../model/reply-fields.ts';
import { type CheckedReply, inBodyContext } from '../model/reply.ts';
import type { Outlet } from './outlet.ts';

/** What a stream tells its exchange. */
export interface StreamOwner {
  began(status: number): void;
  wrote(size: number): void;
  ended(): void;
  /** A callback of the stream's writer threw, perhaps after the end. */
  threw(error: unknown): void;
  /** The reply cannot be completed. `undefined` means that it was given up on purpose. */
  failed(cause: { readonly error: unknown } | undefined): void;
}

const HIGH_WATER_MARK = 64 * 1024;
// A source that never waits, sent to a client that never stalls, must still let others run.
const CHUNKS_PER_TURN = 256;
const BYTES_PER_TURN = 4 * 1024 * 1024;

const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** A reply that is sent piece by piece, whether pushed as a sink or pulled from an iterable. */
export class ReplyStream implements Sink {
  readonly #reply: CheckedReply;
  readonly #outlet: Outlet;
  readonly #owner: StreamOwner;
  #state: 'new' | 'open' | 'closed' = 'new';
  #size = 0;
  #source: Source<Chunk> | undefined;
  /** The last byte of a declared length waits for the end, or a failure after it would look like success. */
  #lastByte: Octets = '';

  constructor(reply: CheckedReply, outlet: Outlet, owner: StreamOwner) {
    this.#reply = reply;
    this.#outlet = outlet;
    this.#owner = owner;
  }

  get waiting(): number {
    return this.closed ? 0 : this.#outlet.waiting;
  }

  get closed(): boolean {
    return this.#state === 'closed';
  }

  begin(): void {
    if (this.#state !== 'new') return;
    this.#state = 'open';
    this.#owner.began(this.#reply.status);
    this.#outlet.writeHead(this.#reply, this.#reply.headers.declaredLength, true);
  }

  write(chunk: Chunk): void {
    if (this.closed) return;
    try {
      const octets = toOctets(chunk);
      const { declaredLength } = this.#reply.headers;
      checkLength(declaredLength, (this.#size += octets.length), false);
      if (this.#size === declaredLength && octets.length > 0) {
        this.#lastByte = typeof octets === 'string' ? octets.slice(-1) : Buffer.from(octets.subarray(-1));
        this.#pass(sliceOctets(octets, 0, -1));
      } else {
        this.#pass(octets);
      }
    } catch (error) {
      this.fail(error);
    }
  }

  whenFlushed(callback: () => void): void {
    this.#outlet.whenFlushed(
      bindContext(() => {
        try {
          callback();
        } catch (error) {
          this.#owner.threw(error);
        }
      }),
    );
  }

  end(): void {
    this.#end(undefined);
  }

  destroy(): void {
    if (this.close()) this.#owner.failed(undefined);
  }

  fail(error: unknown): void {
    if (this.close()) this.#owner.failed({ error });
  }

  /** Stops the stream and its source. False when it had stopped already. */
  close(): boolean {
    if (this.closed) return false;
    this.#state = 'closed';
    const source = this.#source;
    if (source !== undefined) inBodyContext(this.#reply, () => source.cancel());
    return true;
  }

  /** Sends all of a body, no faster than the client takes it. Throws only if the body cannot be opened. */
  send(body: AsyncIterable<Chunk>): void {
    const { headers, trailers } = this.#reply;
    // With a length and no trailers, there is no chunk framing to put around the file's bytes.
    const unframed = headers.declaredLength !== undefined && trailers === undefined;
    const direct = body instanceof FileBody && unframed && this.#outlet.sendFile !== undefined;
    void this.pull(openSource(direct ? body.read((...part) => this.#sendFile(...part)) : body));
  }

  /** Sends all of a source. Never rejects. */
  async pull(source: Source<Chunk>): Promise<void> {
    this.#source = source;
    // The head waits one turn for the first chunk. A source that fails at once can then still be
    // answered with an error, and one that reads the request can first invite it with a 100.
    setImmediate(() => this.write(''));
    try {
      await this.#copy(source);
      if (this.closed) return;
      this.#source = undefined;
      const { trailers } = this.#reply;
      const init = typeof trailers === 'function' ? await trailers() : trailers;
      this.#end(init === undefined ? undefined : new ReplyFields(toLines(init)));
    } catch (error) {
      this.fail(error);
    }
  }

  async #copy(source: Source<Chunk>): Promise<void> {
    let chunks = 0;
    let sizeAtTurn = 0;
    while (!this.closed) {
      const { done, value } = await source.next();
      if (done) return;
      this.write(value as Chunk);
      if (this.waiting >= HIGH_WATER_MARK) await new Promise<void>((resolve) => this.whenFlushed(resolve));
      if (++chunks < CHUNKS_PER_TURN && this.#size - sizeAtTurn < BYTES_PER_TURN) continue;
      chunks = 0;
      sizeAtTurn = this.#size;
      await nextTurn();
    }
  }

  async #sendFile(file: { readonly fd: number }, offset: number, size: number): Promise<number> {
    if (this.closed) return 0;
    this.begin();
    // This takes a turn of the event loop at least, in which others are served.
    await new Promise<void>((resolve) => this.whenFlushed(resolve));
    const beforeLastByte = (this.#reply.headers.declaredLength ?? 0) - this.#size - 1;
    const allowed = Math.min(size, beforeLastByte, BYTES_PER_TURN);
    if (this.closed || file.fd < 0 || allowed <= 0) return 0;
    const count = this.#outlet.sendFile?.(file.fd, offset, allowed) ?? 0;
    this.#size += count;
    this.#owner.wrote(count);
    return count;
  }

  #pass(octets: Octets): void {
    this.begin();
    this.#owner.wrote(octets.length);
    if (octets.length > 0) this.#outlet.writeChunk(octets);
  }

  #end(trailers: Fields | undefined): void {
    if (this.closed) return;
    try {
      checkLength(this.#reply.headers.declaredLength, this.#size, true);
      this.#pass(this.#lastByte);
      this.#outlet.writeEnd(trailers);
    } catch (error) {
      this.fail(error);
      return;
    }
    this.close();
    this.#owner.ended();
  }
}
