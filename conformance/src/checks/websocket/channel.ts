import type { Probe } from '../../engine/probe.ts';
import { ensure, expectBytes, expectStatus, fail, skip } from '../../engine/verdict.ts';
import type { Connection } from '../../wire/connection.ts';
import { Silence } from '../../wire/violation.ts';
import { quote } from '../../wire/visible.ts';
import { BINARY, CLOSE, CONTINUATION, PING, PONG, TEXT, frame, readFrame, type Payload } from './frames.ts';
import { finalHead, opening, upgrades } from './opening.ts';

export type Incoming =
  | { kind: 'text' | 'binary' | 'pong'; payload: Buffer }
  | { kind: 'close'; code: number | undefined }
  | { kind: 'end' };

type Decompress = (payload: Buffer) => Buffer;

/** An endpoint may turn a message down for its type, by policy or for its size (RFC 6455 §7.4.1). */
const DECLINING_CODES = [1003, 1008, 1009];

/** An open WebSocket connection. It joins fragments and answers pings, as a server may send either. */
export class Channel {
  readonly connection: Connection;
  readonly #decompress: Decompress | undefined;
  #partial: { opcode: number; compressed: boolean; pieces: Buffer[] } | undefined;
  /** False while a check leaves a frame unfinished, in which a pong would land. */
  answersPings = true;

  /** `decompress` is for a connection on which permessage-deflate was agreed. */
  constructor(connection: Connection, decompress?: Decompress) {
    this.#decompress = decompress;
    this.connection = connection;
  }

  static async open(probe: Probe): Promise<Channel> {
    await probe.once(upgrades);
    const connection = await probe.send(opening(probe));
    expectStatus(await finalHead(connection), 101);
    return new Channel(connection);
  }

  /** Sends the frames in one write. */
  send(...frames: Buffer[]): void {
    this.connection.send(Buffer.concat(frames));
  }

  async next(expected: string): Promise<Incoming> {
    for (;;) {
      if (await this.connection.closes(expected)) return { kind: 'end' };
      const deflate = this.#decompress !== undefined;
      const { fin, compressed, opcode, payload } = await readFrame(this.connection, expected, deflate);
      if (opcode === CLOSE)
        return { kind: 'close', code: payload.length > 0 ? payload.readUInt16BE() : undefined };
      if (opcode === PONG) return { kind: 'pong', payload };
      if (opcode === PING) {
        if (this.answersPings) this.send(frame(PONG, payload));
        continue;
      }
      if (opcode === CONTINUATION) ensure(this.#partial, expected, 'a continuation of no message');
      else ensure(!this.#partial, 'the rest of a fragmented message', 'a new message');
      const message = this.#partial ?? { opcode, compressed, pieces: [] };
      message.pieces.push(payload);
      this.#partial = fin ? undefined : message;
      if (!fin) continue;
      const whole = Buffer.concat(message.pieces);
      const kind = message.opcode === TEXT ? 'text' : 'binary';
      return { kind, payload: message.compressed && this.#decompress ? this.#decompress(whole) : whole };
    }
  }

  /** Reads on until something is `wanted`, or the connection ends. If it never comes, the finding says what did. */
  async until(expected: string, wanted: (incoming: Incoming) => boolean): Promise<Incoming> {
    let latest: Incoming | undefined;
    try {
      do latest = await this.next(expected);
      while (latest.kind !== 'end' && !wanted(latest));
      return latest;
    } catch (error) {
      if (latest && error instanceof Silence) fail(expected, `${describe(latest)}, and nothing more`);
      throw error;
    }
  }

  /** The next thing that is not a pong, which may be unsolicited. */
  nextBesidesPongs(expected: string): Promise<Incoming> {
    return this.until(expected, ({ kind }) => kind !== 'pong');
  }

  /** Requires that this message come next. */
  async expectMessage(opcode: number, payload: Payload): Promise<void> {
    const kind = opcode === BINARY ? 'binary' : 'text';
    const incoming = await this.nextBesidesPongs(`a ${kind} message`);
    if (incoming.kind === 'close' && DECLINING_CODES.includes(incoming.code ?? 0)) {
      skip(
        `the server declines a ${kind} message of ${Buffer.from(payload).length} bytes with ${incoming.code}`,
      );
    }
    if (incoming.kind !== kind) fail(`a ${kind} message`, describe(incoming));
    expectBytes(incoming.payload, Buffer.from(payload), 'the message');
  }

  async expectPong(payload: Payload): Promise<void> {
    const bytes = Buffer.from(payload);
    const expected = `a pong with ${quote(bytes)}`;
    const incoming = await this.until(
      expected,
      (next) => next.kind === 'close' || (next.kind === 'pong' && next.payload.equals(bytes)),
    );
    if (incoming.kind !== 'pong') fail(expected, describe(incoming));
  }

  /** The Close frame or the end of TCP, whichever comes first. */
  nextEnding(expected: string): Promise<Incoming> {
    return this.until(expected, ({ kind }) => kind === 'close');
  }

  /** Requires a Close frame, and gives its code. */
  async expectCloseFrame(): Promise<number | undefined> {
    const ending = await this.nextEnding('a Close frame');
    return ending.kind === 'close' ? ending.code : fail('a Close frame', describe(ending));
  }

  /** Requires that TCP be closed, whatever comes first. */
  async expectEnd(): Promise<void> {
    while (await this.connection.some('the server to close the TCP connection'));
  }
}

export function describe(incoming: Incoming): string {
  if (incoming.kind === 'end') return 'a closed connection';
  if (incoming.kind === 'close') return `a Close frame with ${incoming.code ?? 'no code'}`;
  return `${incoming.kind === 'pong' ? 'a pong' : `a ${incoming.kind} message`}, ${quote(incoming.payload)}`;
}
