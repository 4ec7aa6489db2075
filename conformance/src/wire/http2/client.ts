import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { CutOff, Violation } from '../violation.ts';
import { Wire, type WireLimits } from '../wire.ts';
import { FrameLog, describeFrame } from './frame-log.ts';
import {
  CODE,
  DEFAULT_FRAME_SIZE,
  DEFAULT_WINDOW_SIZE,
  FLAG,
  FRAME_HEADER_SIZE,
  MAX_31_BITS,
  PREFACE,
  SETTING,
  TYPE,
  bytes,
  carriesFields,
  contentOf,
  decodeFrameHeader,
  encodeFrame,
  frame,
  hasValidLength,
  ping,
  settingsOf,
  windowUpdate,
  type Frame,
} from './frames.ts';
import { HpackDecoder } from './hpack-decoder.ts';
import { ReceivedStream } from './stream.ts';

const MAX_FRAMES = 100_000;

/**
 * The client's side of an HTTP/2 connection, frame by frame. It sends whatever it is given. By itself it only
 * acknowledges SETTINGS and PING and reopens its windows, and it reads only while `watch` is pending.
 */
export class Http2Client {
  readonly transcript = new FrameLog();
  readonly decoder = new HpackDecoder();
  /** Every frame that has been read. */
  readonly frames: Frame[] = [];
  /** The server's settings. */
  readonly settings = new Map<number, number>();
  /** Whether a TLS handshake ended without the choice of `h2`. */
  readonly declinedByAlpn: boolean;
  /** The first GOAWAY with an error, or else the latest. */
  goaway: { lastStream: number; code: number } | undefined;
  /** How many SETTINGS frames the server has yet to acknowledge. */
  unacknowledged = 0;
  acknowledges = true;
  reopensWindows = true;
  readonly #wire: Wire;
  readonly #streams = new Map<number, ReceivedStream>();
  /** The frames of a field block that has not ended. */
  readonly #block: Frame[] = [];
  #closed = false;

  constructor(socket: Socket | TLSSocket, limits: WireLimits) {
    this.#wire = new Wire(socket, limits);
    this.declinedByAlpn = 'alpnProtocol' in socket && socket.alpnProtocol !== 'h2';
  }

  stream(id: number): ReceivedStream {
    const stream = this.#streams.get(id) ?? new ReceivedStream();
    this.#streams.set(id, stream);
    return stream;
  }

  /** How much content the server's windows allow on a stream. */
  sendWindow(id: number): number {
    const initial = this.settings.get(SETTING.INITIAL_WINDOW_SIZE) ?? DEFAULT_WINDOW_SIZE;
    return Math.min(initial + this.stream(id).credit, DEFAULT_WINDOW_SIZE + this.stream(0).credit);
  }

  /** Sends frames in one write. A string goes as it is, and stands for the preface. */
  send(...frames: (Frame | string)[]): void {
    this.#wire.send(this.#encode(frames));
  }

  /** Sends frames in the TCP segments that `cut` divides their bytes into. */
  sendCut(frames: (Frame | string)[], cut: (whole: string) => Iterable<string>): Promise<void> {
    const pieces = [...cut(this.#encode(frames).toString('latin1'))];
    this.transcript.add('note', `that was sent in ${pieces.length} TCP segments`);
    return this.#wire.sendPieces(pieces);
  }

  /** Reads frames until `done` holds, the connection ends, or nothing comes for `timeout`. */
  async watch(done: () => boolean, timeout?: number): Promise<'done' | 'closed' | 'silent'> {
    while (!done()) {
      if (this.#closed) return 'closed';
      const event = await this.#wire.next(timeout);
      if (event === 'silent') return event;
      await this.#read().catch((error: unknown) => {
        if (!(error instanceof CutOff)) throw error;
        this.#close(this.#wire.wasReset ? 'the connection broke' : 'the server closed the connection');
      });
    }
    return 'done';
  }

  destroy(): void {
    this.#wire.destroy();
  }

  #encode(frames: (Frame | string)[]): Buffer {
    for (const sent of frames) {
      if (typeof sent === 'string') {
        this.transcript.add('sent', sent === PREFACE ? 'the connection preface' : sent);
        continue;
      }
      this.transcript.frame('sent', sent);
      if (sent.type === TYPE.SETTINGS && !(sent.flags & FLAG.ACK)) this.unacknowledged++;
      if (sent.type === TYPE.DATA)
        for (const id of [0, sent.stream]) this.stream(id).credit -= sent.payload.length;
    }
    return Buffer.concat(frames.map((sent) => (typeof sent === 'string' ? bytes(sent) : encodeFrame(sent))));
  }

  #close(note: string): void {
    this.#closed = true;
    this.transcript.add('note', note);
  }

  async #read(): Promise<void> {
    const header = await this.#wire.take(FRAME_HEADER_SIZE, 'a frame header');
    const { length, ...rest } = decodeFrameHeader(header);
    if (this.frames.length === 0 && header.toString('latin1').startsWith('HTTP/')) {
      return this.#close('the server answered in HTTP/1');
    }
    // No check raises SETTINGS_MAX_FRAME_SIZE and then asks for content.
    if (length > DEFAULT_FRAME_SIZE) {
      throw new Violation(`frames of at most ${DEFAULT_FRAME_SIZE} bytes`, `one of ${length}`);
    }
    const received = { ...rest, payload: await this.#wire.take(length, 'the payload of a frame') };
    this.transcript.frame('received', received);
    if (this.frames.push(received) > MAX_FRAMES) throw new Violation(`at most ${MAX_FRAMES} frames`, 'more');
    if (!hasValidLength(received))
      throw new Violation('a length that its type allows', describeFrame(received));
    const [opening] = this.#block;
    const continues = received.type === TYPE.CONTINUATION;
    if (opening ? !continues || received.stream !== opening.stream : continues) {
      throw new Violation('each field block in consecutive frames', describeFrame(received));
    }
    if (carriesFields(received)) this.#onFragment(received);
    else this.#onFrame(received);
  }

  #onFragment(received: Frame): void {
    this.#block.push(received);
    if (!(received.flags & FLAG.END_HEADERS)) return;
    const frames = this.#block.splice(0);
    const fields = this.decoder.decode(Buffer.concat(frames.map(requireContent)));
    const [{ type, flags, stream: id } = received] = frames;
    if (type !== TYPE.HEADERS) return;
    const stream = this.stream(id & MAX_31_BITS);
    stream.sections.push(fields);
    if (flags & FLAG.END_STREAM) stream.ended = true;
  }

  #onFrame(received: Frame): void {
    const { type, flags, payload } = received;
    const stream = this.stream(received.stream & MAX_31_BITS);
    if (type === TYPE.DATA) {
      stream.chunks.push(requireContent(received));
      if (flags & FLAG.END_STREAM) stream.ended = true;
      for (const id of [0, received.stream & MAX_31_BITS]) this.#useWindow(id, payload.length);
    } else if (type === TYPE.RST_STREAM) {
      stream.reset ??= payload.readUInt32BE();
    } else if (type === TYPE.WINDOW_UPDATE) {
      stream.credit += payload.readUInt32BE() & MAX_31_BITS;
    } else if (type === TYPE.GOAWAY && (this.goaway?.code ?? CODE.NO_ERROR) === CODE.NO_ERROR) {
      this.goaway = { lastStream: payload.readUInt32BE() & MAX_31_BITS, code: payload.readUInt32BE(4) };
    } else if (type === TYPE.PING && !(flags & FLAG.ACK)) {
      this.send(ping(payload, FLAG.ACK));
    } else if (type === TYPE.SETTINGS && flags & FLAG.ACK) {
      this.unacknowledged--;
    } else if (type === TYPE.SETTINGS) {
      for (const [id, value] of settingsOf(received)) this.settings.set(id, value);
      if (this.acknowledges) this.send(frame(TYPE.SETTINGS, FLAG.ACK, 0));
    }
  }

  #useWindow(id: number, size: number): void {
    const stream = this.stream(id);
    stream.windowUsed += size;
    const owed = stream.windowUsed - stream.windowReturned;
    if (!this.reopensWindows || stream.ended || owed < DEFAULT_WINDOW_SIZE / 2) return;
    stream.windowReturned += owed;
    this.send(windowUpdate(id, owed));
  }
}

function requireContent(received: Frame): Buffer {
  const content = contentOf(received);
  if (!content) throw new Violation('padding that fits in its frame', describeFrame(received));
  return content;
}
