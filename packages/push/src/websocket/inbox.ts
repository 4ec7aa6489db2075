import type { SocketReader, UpgradedSocket } from '@quayside/http-core/host';
import { INTERNAL_ERROR } from '../peer/close-codes.ts';
import { type FrameListener, FrameReader } from './frame-reader.ts';
import type { Inflater } from './inflater.ts';
import { decodeText } from './payload.ts';
import { WebSocketFault } from './protocol.ts';

/** What an inbox tells its peer. A message, a close frame and a fault each wait until the call before has settled. */
export interface InboxOwner {
  /** These two come around all that one read leads to at once. */
  beforeRead(): void;
  afterRead(): void;
  onMessage(data: string | Uint8Array): Promise<unknown> | undefined;
  onPing(payload: Uint8Array): void;
  onCloseFrame(code: number, reason: string): void;
  onFault(fault: WebSocketFault): void;
  onFin(): void;
  onSocketClosed(): void;
}

type Task = () => Promise<unknown> | undefined | void;

/** What waits for a handler, or for the next turn of the event loop. */
interface Backlog {
  readonly tasks: Task[];
  next: number;
  /** The bytes that have been read since a task began to wait. */
  size: number;
}

// Node reads up to 2 MiB from a socket at one go. In tiny frames, that would hold up every other client.
const BYTES_PER_TURN = 64 * 1024;
/** A socket that is not read reports no FIN, so reading goes on for this long behind a waiting message. */
const MAX_READ_AHEAD = 64 * 1024;
/** One read can inflate to a thousand times its size, so this too is spread over turns. */
const INFLATED_PER_TURN = 256 * 1024;

/**
 * Turns the bytes from one client into calls on its peer. While a handler is behind, the socket is soon not
 * read, so little is held, and TCP slows the client down. Between messages it holds nothing.
 */
export class Inbox implements SocketReader, FrameListener {
  readonly #socket: UpgradedSocket;
  readonly #owner: InboxOwner;
  readonly #maxMessageSize: number;
  readonly #inflater: Inflater | undefined;
  #frames: FrameReader | undefined;
  #backlog: Backlog | undefined;
  /** False after a fault, when the rest of the input means nothing. */
  #parsing = true;
  #discarding = false;
  // The bytes read, and inflated, since this client last gave way to the others.
  #read = 0;
  #inflated = 0;

  constructor(socket: UpgradedSocket, owner: InboxOwner, maxMessageSize: number, inflater?: Inflater) {
    this.#socket = socket;
    this.#owner = owner;
    this.#maxMessageSize = maxMessageSize;
    this.#inflater = inflater;
  }

  /** Whether we have stopped reading for a handler, in which case silence says nothing about the client. */
  get paused(): boolean {
    return this.#backlog !== undefined && this.#backlog.size > MAX_READ_AHEAD;
  }

  /** Runs a task now or, if a handler is running, after the tasks that already wait. */
  run(task: Task): void {
    if (this.#backlog === undefined) this.#await(task());
    else this.#backlog.tasks.push(task);
  }

  /** Runs a task once all that has been read has been handed over. It need not wait for the last handler. */
  afterInput(task: Task): void {
    if (this.#hasWaitingTasks()) this.run(task);
    else void task();
  }

  /** The server has closed. No more messages are handed over, and only the close frame is looked for. */
  discard(): void {
    this.#discarding = true;
    // The waiting tasks still run, but those for messages now do nothing.
    this.#drain();
  }

  // Calls from the socket.

  received(bytes: Buffer): void {
    const wasBehind = this.#hasWaitingTasks();
    this.#owner.beforeRead();
    if (this.#parsing) this.#parse(bytes);
    this.#owner.afterRead();
    if (wasBehind && this.#backlog !== undefined) this.#backlog.size += bytes.length;
    if ((this.#read += bytes.length) >= BYTES_PER_TURN) this.#giveWay();
    else if (this.paused) this.#socket.pause();
  }

  ended(): void {
    this.#owner.onFin();
  }

  closed(): void {
    this.#frames = undefined;
    this.#owner.onSocketClosed();
  }

  // Calls from the frame reader.

  onMessage(data: string | Buffer): void {
    if (this.#backlog === undefined) this.#await(this.#handOver(data));
    else this.#backlog.tasks.push(this.#handOver.bind(this, data));
  }

  onCompressed(payload: Buffer, isText: boolean): void {
    if (this.#discarding) return;
    this.run(() => {
      if (this.#discarding) return undefined;
      let data: string | Buffer;
      try {
        data = this.#inflater!.inflate(payload);
        if (isText) data = decodeText(data);
      } catch (error) {
        return this.#fail(error);
      }
      const running = this.#handOver(data);
      if ((this.#inflated += this.#inflater!.cost) < INFLATED_PER_TURN) return running;
      this.#inflated = 0;
      return Promise.all([running, new Promise((resolve) => setImmediate(resolve))]);
    });
  }

  onPing(payload: Buffer): void {
    this.#owner.onPing(payload);
  }

  onCloseFrame(code: number, reason: string): void {
    this.run(() => this.#owner.onCloseFrame(code, reason));
  }

  #parse(bytes: Buffer): void {
    const frames = this.#frames ?? new FrameReader(this, this.#maxMessageSize, this.#inflater !== undefined);
    try {
      frames.read(bytes);
      this.#frames = frames.idle ? undefined : frames;
    } catch (error) {
      this.#parsing = false;
      this.#frames = undefined;
      this.run(() => this.#fail(error));
    }
  }

  #fail(error: unknown): undefined {
    this.#parsing = false;
    // Such as a buffer that could not be allocated, which must cost no more than this connection.
    const unforeseen = (): WebSocketFault => new WebSocketFault(INTERNAL_ERROR, String(error));
    this.#owner.onFault(error instanceof WebSocketFault ? error : unforeseen());
  }

  #handOver(data: string | Buffer): Promise<unknown> | undefined {
    return this.#discarding ? undefined : this.#owner.onMessage(data);
  }

  #hasWaitingTasks(): boolean {
    return this.#backlog !== undefined && this.#backlog.next < this.#backlog.tasks.length;
  }

  /** False when there is nothing to wait for. */
  #await(running: ReturnType<Task>): boolean {
    if (running === undefined || this.#discarding) return false;
    this.#backlog ??= { tasks: [], next: 0, size: 0 };
    void running.then(() => this.#drain());
    return true;
  }

  #drain(): void {
    const wasPaused = this.paused;
    let running = false;
    while (!running && this.#hasWaitingTasks()) {
      const backlog = this.#backlog!;
      running = this.#await(backlog.tasks[backlog.next++]!());
    }
    if (this.#hasWaitingTasks()) return;
    this.#backlog = running ? { tasks: [], next: 0, size: 0 } : undefined;
    if (wasPaused && this.#read < BYTES_PER_TURN) this.#socket.resume();
  }

  #giveWay(): void {
    this.#socket.pause();
    setImmediate(() => {
      this.#read = 0;
      if (!this.paused) this.#socket.resume();
    });
  }
}
