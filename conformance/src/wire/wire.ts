import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Transcript } from './transcript.ts';
import { CutOff, Silence, Violation } from './violation.ts';
import { quote } from './visible.ts';

export interface WireLimits {
  /** The longest wait for any one read, in ms. */
  timeout: number;
  /** The most that one connection may receive, in bytes. */
  maxReplySize: number;
}

const MAX_LINE_SIZE = 256 * 1024;

/**
 * A socket that is read by awaiting. Strings are Latin-1, one character to a byte.
 *
 * Every read is bounded in time and size, and throws a `Violation` when it cannot be satisfied; its
 * `expected` argument names what was being waited for. One read may be pending at a time.
 */
export class Wire {
  readonly transcript = new Transcript();
  readonly #socket: Socket;
  readonly #limits: WireLimits;
  readonly #unread: Buffer[] = [];
  #received = 0;
  #state: 'open' | 'closed' | 'reset' | 'flooded' = 'open';
  #wake: (() => void) | undefined;

  constructor(socket: Socket, limits: WireLimits) {
    this.#socket = socket;
    this.#limits = limits;
    socket.on('data', (bytes: Buffer) => this.#receive(bytes));
    socket.on('end', () => this.#finish('closed', 'the server closed the connection'));
    socket.on('error', (error: NodeJS.ErrnoException) =>
      this.#finish('reset', `the connection broke (${error.code ?? error.message})`),
    );
    socket.on('close', () => this.#finish('closed'));
  }

  /** Whether the connection ended with an error, such as a TCP reset, instead of a FIN. */
  get wasReset(): boolean {
    return this.#state === 'reset';
  }

  send(data: string | Uint8Array): void {
    const bytes = typeof data === 'string' ? Buffer.from(data, 'latin1') : Buffer.from(data);
    this.transcript.record('sent', bytes);
    if (this.#socket.writable) this.#socket.write(bytes);
  }

  /** Sends each piece in a TCP segment of its own, with a pause that lets the server read it alone. */
  async sendPieces(pieces: Iterable<string | Uint8Array>): Promise<void> {
    for (const piece of pieces) {
      if (this.#state !== 'open') return;
      this.send(piece);
      await sleep(1);
    }
  }

  /** Half-closes: sends a FIN, and goes on reading. */
  end(): void {
    this.transcript.note('the client closed its sending side');
    this.#socket.end();
  }

  destroy(): void {
    this.#socket.destroy();
  }

  /** Waits for whatever happens next, and consumes nothing. */
  async next(timeout = this.#limits.timeout): Promise<'data' | 'closed' | 'silent'> {
    if (this.#unread.length === 0 && this.#state === 'open') await this.#activity(timeout);
    if (this.#state === 'flooded') {
      throw new Violation(`at most ${this.#limits.maxReplySize} bytes on one connection`, 'more');
    }
    if (this.#unread.length > 0) return 'data';
    return this.#state === 'open' ? 'silent' : 'closed';
  }

  /** Whether the server closes instead of sending more. Silence is a violation. */
  async closes(expected = 'a reply or a close'): Promise<boolean> {
    const event = await this.next();
    if (event === 'silent') throw new Silence(expected, `silence for ${this.#limits.timeout} ms`);
    return event === 'closed';
  }

  /** The bytes that have arrived, from one to `max`; `undefined` once the server has closed. */
  async some(expected: string, max = Infinity, timeout = this.#limits.timeout): Promise<Buffer | undefined> {
    if ((await this.next(timeout)) === 'silent') throw new Silence(expected, `silence for ${timeout} ms`);
    const bytes = this.#unread.shift();
    if (!bytes || bytes.length <= max) return bytes;
    this.#unread.unshift(bytes.subarray(max));
    return bytes.subarray(0, max);
  }

  /** Exactly `size` bytes. */
  async take(size: number, expected: string): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for (let missing = size; missing > 0;) {
      const piece = await this.#more(expected, () => Buffer.concat(pieces), missing);
      if (!piece) throw new CutOff(expected, this.#ending(Buffer.concat(pieces)));
      pieces.push(piece);
      missing -= piece.length;
    }
    return Buffer.concat(pieces);
  }

  /** The bytes up to and including the next LF. */
  async line(expected: string): Promise<string> {
    let line = '';
    while (!line.endsWith('\n')) {
      if (line.length > MAX_LINE_SIZE) throw new Violation(expected, `an endless line, ${quote(line)}`);
      const piece = await this.#more(expected, () => line);
      if (!piece) throw new CutOff(expected, this.#ending(line));
      const end = piece.indexOf('\n') + 1 || piece.length;
      if (end < piece.length) this.#unread.unshift(piece.subarray(end));
      line += piece.toString('latin1', 0, end);
    }
    return line;
  }

  /** Requires that the server close the connection, and send nothing more before it does. */
  async expectClose(timeout = this.#limits.timeout): Promise<void> {
    const extra = await this.some('the connection to close', Infinity, timeout);
    if (extra) throw new Violation('the connection to close', `more bytes, ${quote(extra)}`);
  }

  /** Like `some`, in the middle of a read. If the rest never comes, the finding shows the part that did. */
  async #more(expected: string, partial: () => string | Buffer, max?: number): Promise<Buffer | undefined> {
    try {
      return await this.some(expected, max);
    } catch (error) {
      if (!(error instanceof Silence) || partial().length === 0) throw error;
      throw new Silence(expected, `${quote(partial())}, and nothing more`);
    }
  }

  #ending(partial: string | Buffer): string {
    const how = this.wasReset ? 'a reset' : 'a closed connection';
    return partial.length > 0 ? `${how} after ${quote(partial)}` : how;
  }

  #activity(timeout: number): Promise<void> {
    return new Promise((resolve) => {
      // After a stall of this process, timers run before sockets are read: give those one more turn.
      const timer = setTimeout(() => setImmediate(resolve), timeout);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  #receive(bytes: Buffer): void {
    this.transcript.record('received', bytes);
    this.#unread.push(bytes);
    this.#received += bytes.length;
    if (this.#received > this.#limits.maxReplySize) {
      this.#finish('flooded', 'the client stopped reading');
      this.#socket.destroy();
    }
    this.#wake?.();
  }

  #finish(state: 'closed' | 'reset' | 'flooded', note?: string): void {
    if (this.#state !== 'open') return;
    this.#state = state;
    if (note) this.transcript.note(note);
    this.#wake?.();
  }
}
