import { Buffer } from 'node:buffer';
import { PROTOCOL_ERROR } from '../peer/close-codes.ts';
import { PayloadBuffer, decodeClose, decodeText, unmask } from './payload.ts';
import {
  BINARY,
  CLOSE,
  COMPRESSED,
  CONTINUATION,
  FIN,
  LENGTH_16,
  LENGTH_64,
  LONGEST_SHORT,
  MASKED,
  PING,
  POLICY_VIOLATION,
  PONG,
  RESERVED,
  TEXT,
  WebSocketFault,
  tooBig,
} from './protocol.ts';

/** What a `FrameReader` finds. The bytes that it gives are the listener's to keep. */
export interface FrameListener {
  onMessage(data: string | Buffer): void;
  onCompressed(payload: Buffer, isText: boolean): void;
  onPing(payload: Buffer): void;
  onCloseFrame(code: number, reason: string): void;
}

// Empty fragments never reach the limit on size, so their number needs a bound of its own.
const MAX_FRAGMENTS = 128 * 1024;
const KEY_SIZE = 4;

/**
 * Reads a client's frames (RFC 6455 §5), however they are split, and joins them into messages. It does no I/O.
 *
 *     header -> payload -> header ... -> closed
 *
 * Between messages it knows nothing that a new reader would not, so its owner may drop it while it is `idle`.
 */
export class FrameReader {
  readonly #listener: FrameListener;
  readonly #maxMessageSize: number;
  readonly #mayCompress: boolean;
  #state: 'header' | 'payload' | 'closed' = 'header';
  /** The start of a header that the last read ended in. */
  #partialHeader: Buffer | undefined;

  // The frame that is being read: its first byte, how much of its payload is to come, and the key for that.
  #frame = 0;
  #remaining = 0;
  #key = 0;
  #control: PayloadBuffer | undefined;

  // The message that is being read: the first byte of its first frame, or 0, and what its frames have declared.
  #message = 0;
  #size = 0;
  #fragments = 0;
  #data: PayloadBuffer | undefined;

  constructor(listener: FrameListener, maxMessageSize: number, mayCompress: boolean) {
    this.#listener = listener;
    this.#maxMessageSize = maxMessageSize;
    this.#mayCompress = mayCompress;
  }

  get idle(): boolean {
    return this.#state === 'header' && this.#message === 0 && this.#partialHeader === undefined;
  }

  /** Changes the bytes, and keeps none of them. After it has thrown a `WebSocketFault`, it must be given no more. */
  read(input: Buffer): void {
    const bytes = this.#partialHeader === undefined ? input : Buffer.concat([this.#partialHeader, input]);
    this.#partialHeader = undefined;
    let offset = 0;
    while (offset < bytes.length && this.#state !== 'closed') {
      if (this.#state === 'header') {
        const headerSize = this.#readHeader(bytes, offset);
        if (headerSize === 0) {
          this.#partialHeader = Buffer.from(bytes.subarray(offset));
          return;
        }
        offset += headerSize;
      }
      offset = this.#readPayload(bytes, offset);
    }
  }

  /** Gives the size of the header, or 0 if more of it is to come. A fault is thrown as soon as it shows. */
  #readHeader(bytes: Buffer, start: number): number {
    const available = bytes.length - start;
    if (available < 2) return 0;
    const first = bytes[start]!;
    const second = bytes[start + 1]!;
    const problem = this.#problemWith(first, second);
    if (problem !== undefined) throw new WebSocketFault(PROTOCOL_ERROR, problem);

    let length = second & ~MASKED;
    const keyOffset = length === LENGTH_64 ? 10 : length === LENGTH_16 ? 4 : 2;
    if (available < keyOffset) return 0;
    if (length === LENGTH_16) length = bytes.readUInt16BE(start + 2);
    else if (length === LENGTH_64) length = Number(bytes.readBigUInt64BE(start + 2));
    const isData = opcodeOf(first) < CLOSE;
    if (isData && this.#size + length > this.#maxMessageSize) throw tooBig(this.#maxMessageSize);
    if (available < keyOffset + KEY_SIZE) return 0;

    this.#state = 'payload';
    this.#frame = first;
    this.#remaining = length;
    this.#key = bytes.readInt32BE(start + keyOffset);
    if (isData) this.#beginFragment(first, length);
    return keyOffset + KEY_SIZE;
  }

  #problemWith(first: number, second: number): string | undefined {
    const opcode = opcodeOf(first);
    const beginsMessage = opcode === TEXT || opcode === BINARY;
    if (first & RESERVED || (first & COMPRESSED && !(beginsMessage && this.#mayCompress))) {
      return 'A reserved bit is set';
    }
    if (!(second & MASKED)) return 'A frame is not masked';
    if (beginsMessage) return this.#message === 0 ? undefined : 'A message begins inside another';
    if (opcode === CONTINUATION) return this.#message === 0 ? 'A fragment continues no message' : undefined;
    if (opcode < CLOSE || opcode > PONG) return `The opcode ${opcode} is reserved`;
    // RFC 6455 §5.5
    const length = second & ~MASKED;
    if (!(first & FIN)) return 'A control frame is fragmented';
    if (length > LONGEST_SHORT) return `A control frame is over ${LONGEST_SHORT} bytes`;
    return opcode === CLOSE && length === 1 ? 'A close frame has half a code' : undefined;
  }

  #beginFragment(first: number, length: number): void {
    this.#message ||= first;
    this.#size += length;
    if (++this.#fragments > MAX_FRAGMENTS) {
      throw new WebSocketFault(POLICY_VIOLATION, `A message has over ${MAX_FRAGMENTS} fragments`);
    }
  }

  /** Gives the offset after what it has taken. */
  #readPayload(bytes: Buffer, start: number): number {
    const end = Math.min(bytes.length, start + this.#remaining);
    this.#key = unmask(bytes, start, end, this.#key);
    this.#remaining -= end - start;
    if (this.#remaining === 0) this.#state = 'header';
    if (opcodeOf(this.#frame) < CLOSE) this.#readData(bytes, start, end);
    else this.#readControl(bytes, start, end);
    return end;
  }

  #readData(bytes: Buffer, start: number, end: number): void {
    const isLastFrame = (this.#frame & FIN) !== 0;
    const complete = isLastFrame && this.#remaining === 0;
    if (!complete || this.#data !== undefined) {
      this.#data ??= new PayloadBuffer();
      this.#data.append(bytes, start, end, isLastFrame ? this.#size : this.#maxMessageSize);
    }
    if (!complete) return;

    const isText = opcodeOf(this.#message) === TEXT;
    const isCompressed = (this.#message & COMPRESSED) !== 0;
    const joined = this.#data?.bytes;
    this.#message = this.#size = this.#fragments = 0;
    this.#data = undefined;
    if (isText && !isCompressed) {
      this.#listener.onMessage(joined === undefined ? decodeText(bytes, start, end) : decodeText(joined));
      return;
    }
    const payload = joined ?? Buffer.from(bytes.subarray(start, end));
    if (isCompressed) this.#listener.onCompressed(payload, isText);
    else this.#listener.onMessage(payload);
  }

  #readControl(bytes: Buffer, start: number, end: number): void {
    const opcode = opcodeOf(this.#frame);
    if (opcode === PONG) return;
    (this.#control ??= new PayloadBuffer()).append(bytes, start, end, LONGEST_SHORT);
    if (this.#remaining > 0) return;
    const payload = this.#control.bytes;
    this.#control = undefined;
    if (opcode === PING) {
      this.#listener.onPing(payload);
    } else {
      this.#state = 'closed';
      this.#listener.onCloseFrame(...decodeClose(payload));
    }
  }
}

function opcodeOf(firstByte: number): number {
  return firstByte & 0x0f;
}
