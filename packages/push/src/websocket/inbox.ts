import type { Duplex, Writable } from 'node:stream';
import { PROTOCOL_ERROR } from '../peer/close-codes.ts';
import { DEFLATE } from './handshake.ts';
import { type Deflate, type Inflater, Receiver, closeCodeOf, joinFragments, joinSmallReads } from './ws.ts';

/** What an inbox tells its peer. But for pings, each comes in order, and after the one before has settled. */
export interface InboxOwner {
  onMessage(data: string | Uint8Array): Promise<unknown> | undefined;
  onPing(payload: Uint8Array): void;
  onCloseFrame(code: number, reason: string): void;
  onFault(code: number, error: Error): void;
}

type Task = () => Promise<unknown> | undefined | void;

// Empty fragments never reach the limit on size, so their number needs a bound of its own.
const MAX_FRAGMENTS = 128 * 1024;
// Node reads up to 2 MiB from a socket at one go. In tiny frames, that would hold up every other client.
const BYTES_PER_TURN = 64 * 1024;

/**
 * Turns the bytes from one client into calls on its peer. While a handler is behind, the socket is not
 * read, so no more is held than the messages of one read and the client feels it.
 */
export class Inbox {
  readonly #socket: Duplex;
  readonly #owner: InboxOwner;
  readonly #maxMessageSize: number;
  readonly #deflate: Deflate | undefined;
  /** Made when the first byte comes. */
  #receiver: Writable | undefined;
  /** What waits for the running handler, from `#next` on. Absent when none is running. */
  #tasks: Task[] | undefined;
  #next = 0;
  /** The reads that the receiver has not finished with, which happens only while it inflates. */
  #reads = 0;
  #afterReads: Task[] | undefined;
  /** False after a close frame or a fault, when the rest of the input means nothing. */
  #parsing = true;
  #discarding = false;
  #paused = false;
  /** The bytes read since the socket last gave way to the others. */
  #sinceBreak = 0;

  constructor(socket: Duplex, owner: InboxOwner, maxMessageSize: number, deflate: Deflate | undefined) {
    this.#socket = socket;
    this.#owner = owner;
    this.#maxMessageSize = maxMessageSize;
    this.#deflate = deflate;
  }

  /** Whether it is our doing that nothing is heard from the client. */
  get paused(): boolean {
    return this.#paused;
  }

  read(chunk: Buffer): void {
    this.#pace(chunk.length);
    if (!this.#parsing) return;
    this.#reads++;
    (this.#receiver ??= this.#createReceiver()).write(chunk, () => this.#readDone());
    if (this.#receiver.writableLength > 0) this.#pause(true);
    else joinSmallReads(this.#receiver);
  }

  /** Runs a task now or, if a handler is running, in its turn. */
  run(task: Task): void {
    if (this.#tasks === undefined) this.#await(task());
    else {
      this.#tasks.push(task);
      this.#pause(true);
    }
  }

  /** Runs a task once all that has been read has been handed over. It need not wait for the last handler. */
  afterInput(task: Task): void {
    if (this.#reads > 0) (this.#afterReads ??= []).push(task);
    else if (this.#tasks !== undefined && this.#next < this.#tasks.length) this.run(task);
    else void task();
  }

  /** The server has closed. No more messages are handed over, and only the close frame is looked for. */
  discard(): void {
    this.#discarding = true;
    // What waits still runs, but finds that it has no message to give.
    this.#drain();
  }

  /** Frees zlib's memory. To do that in the middle of a message would cost `ws` a slot in its queue for good. */
  release(): void {
    if (this.#deflate !== undefined) this.afterInput(() => this.#deflate?.cleanup());
  }

  #createReceiver(): Writable {
    const deflate = this.#deflate;
    const inflater: Inflater | undefined = deflate && {
      // One read can inflate to a great many messages, so each waits for the handler before it.
      decompress: (data, fin, callback) => this.run(() => deflate.decompress(data, fin, callback)),
    };
    return new Receiver({
      isServer: true,
      maxPayload: this.#maxMessageSize,
      maxFragments: MAX_FRAGMENTS,
      extensions: inflater && { [DEFLATE]: inflater },
    })
      .on('message', (data: Buffer, binary: boolean) => {
        this.run(() =>
          this.#discarding ? undefined : this.#owner.onMessage(binary ? data : data.toString()),
        );
      })
      .on('ping', (payload: Buffer) => this.#owner.onPing(payload))
      .on('conclude', (code: number, reason: Buffer) => {
        this.#parsing = false;
        this.run(() => this.#owner.onCloseFrame(code, reason.toString()));
      })
      .on('error', (error) => {
        this.#parsing = false;
        this.run(() => this.#owner.onFault(closeCodeOf(error) ?? PROTOCOL_ERROR, error));
      });
  }

  #readDone(): void {
    joinFragments(this.#receiver!);
    if (--this.#reads > 0) return;
    if (this.#tasks === undefined || this.#next === this.#tasks.length) this.#pause(false);
    const tasks = this.#afterReads;
    this.#afterReads = undefined;
    // The receiver reports a fault just after it has finished with the read that held it.
    if (tasks !== undefined) setImmediate(() => tasks.forEach((task) => this.afterInput(task)));
  }

  /** False when there is nothing to wait for. */
  #await(running: ReturnType<Task>): boolean {
    if (running === undefined || this.#discarding) return false;
    this.#tasks ??= [];
    void running.then(() => this.#drain());
    return true;
  }

  #drain(): void {
    for (let task; (task = this.#tasks?.[this.#next]) !== undefined;) {
      this.#next++;
      if (!this.#await(task())) continue;
      if (this.#next < (this.#tasks?.length ?? 0)) return;
      this.#rest([]);
      return;
    }
    this.#rest(undefined);
  }

  /** Nothing waits any more, so the socket can be read again. */
  #rest(tasks: [] | undefined): void {
    this.#tasks = tasks;
    this.#next = 0;
    if (this.#reads === 0) this.#pause(false);
  }

  #pause(paused: boolean): void {
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#socket.pause();
    else if (this.#sinceBreak < BYTES_PER_TURN) this.#socket.resume();
  }

  #pace(size: number): void {
    if ((this.#sinceBreak += size) < BYTES_PER_TURN) return;
    this.#socket.pause();
    setImmediate(() => {
      this.#sinceBreak = 0;
      if (!this.#paused) this.#socket.resume();
    });
  }
}
