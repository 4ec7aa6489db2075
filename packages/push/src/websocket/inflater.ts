import { Buffer } from 'node:buffer';
import { type InflateRaw, inflateRawSync } from 'node:zlib';
import { INVALID_PAYLOAD, POLICY_VIOLATION, WebSocketFault, tooBig } from './protocol.ts';

/**
 * What the sender left off (RFC 7692 §7.2.2), and then an empty final block. With that a whole message is a whole
 * DEFLATE stream, and zlib can tell us of one that was cut short.
 */
const TAIL = Buffer.of(0x00, 0x00, 0xff, 0xff, 0x01, 0x00, 0x00, 0xff, 0xff);
const LEFT_OFF = 4;
const WINDOW_SIZE = 32 * 1024;
/** Each final block costs a new zlib stream, and may be only two bytes long. */
const MAX_FINAL_BLOCKS = 1024;
/** To set up a zlib stream takes about as long as to inflate this many bytes. */
const STREAM_COST = 4096;

/** Inflates one client's messages. Between them it holds no zlib stream, only the bytes that the next may refer to. */
export class Inflater {
  /** The work that the last message took, in bytes of output. */
  cost = 0;
  readonly #maxMessageSize: number;
  readonly #takesOverContext: boolean;
  #window: Buffer | undefined;

  constructor(maxMessageSize: number, takesOverContext: boolean) {
    this.#maxMessageSize = maxMessageSize;
    this.#takesOverContext = takesOverContext;
  }

  /** Throws a `WebSocketFault` for a message that is corrupt or too large. */
  inflate(payload: Buffer): Buffer {
    const input = Buffer.concat([payload, TAIL]);
    const pieces: Buffer[] = [];
    let size = 0;
    let offset = 0;
    // RFC 7692 §7.2.3.4: a message may go on after a block with BFINAL set, at which zlib stops.
    while (offset < payload.length) {
      if (pieces.length > MAX_FINAL_BLOCKS) {
        throw new WebSocketFault(POLICY_VIOLATION, `A message has over ${MAX_FINAL_BLOCKS} final blocks`);
      }
      const { buffer, engine } = this.#inflateStream(input.subarray(offset), this.#maxMessageSize - size);
      if ((size += buffer.length) > this.#maxMessageSize) throw tooBig(this.#maxMessageSize);
      pieces.push(buffer);
      offset += engine.bytesWritten;
      if (this.#takesOverContext || offset < payload.length) this.#remember(buffer);
    }
    // A stream that ends anywhere else has taken some of the tail for data.
    if (![0, LEFT_OFF, TAIL.length].includes(offset - payload.length)) throw corrupt();
    if (!this.#takesOverContext) this.#window = undefined;
    this.cost = size + pieces.length * STREAM_COST;
    return Buffer.concat(pieces, size);
  }

  #inflateStream(input: Buffer, room: number): { buffer: Buffer; engine: InflateRaw } {
    try {
      const options = { info: true, dictionary: this.#window, maxOutputLength: Math.max(room, 1) };
      return inflateRawSync(input, options) as unknown as { buffer: Buffer; engine: InflateRaw };
    } catch (error) {
      const overflowed = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
      throw overflowed ? tooBig(this.#maxMessageSize) : corrupt();
    }
  }

  #remember(output: Buffer): void {
    if (output.length === 0) return;
    const recent = output.subarray(-WINDOW_SIZE);
    const kept = Math.min(this.#window?.length ?? 0, WINDOW_SIZE - recent.length);
    // Not from Node's pool, of which a small window would keep a whole slab alive.
    const window = Buffer.allocUnsafeSlow(kept + recent.length);
    this.#window?.copy(window, 0, this.#window.length - kept);
    recent.copy(window, kept);
    this.#window = window;
  }
}

function corrupt(): WebSocketFault {
  return new WebSocketFault(INVALID_PAYLOAD, 'A compressed message is corrupt');
}
