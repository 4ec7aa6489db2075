// The two transformations of RFC 7692 §7.2. Each message is coded by itself, with the window as its dictionary.
import { constants, deflateRawSync, inflateRawSync, type ZlibOptions } from 'node:zlib';
import { messageOf } from '../../engine/errors.ts';
import { fail } from '../../engine/verdict.ts';
import { quote } from '../../wire/visible.ts';
import type { Payload } from '../websocket/frames.ts';

/** The end of an empty stored block, which the sender removes and the receiver puts back. */
export const TAIL = Buffer.of(0, 0, 0xff, 0xff);

/** No check sends a message as large as this. */
const MAX_MESSAGE_SIZE = 1024 * 1024;

/** DEFLATE blocks with BFINAL clear, up to and including an empty stored block. */
export function blocks(data: Payload, options: ZlibOptions = {}): Buffer {
  return deflateRawSync(data, { finishFlush: constants.Z_SYNC_FLUSH, ...options });
}

/** The payload of a compressed message. */
export function compress(data: Payload, options?: ZlibOptions): Buffer {
  return blocks(data, options).subarray(0, -TAIL.length);
}

/** Reads a server's messages, and holds them to the window that it agreed to. */
export class Decompressor {
  /** The payloads that it has been given. */
  readonly payloads: Buffer[] = [];
  readonly #windowBits: number;
  readonly #keepsContext: boolean;
  #window = Buffer.alloc(0);

  constructor(windowBits: number, keepsContext: boolean) {
    this.#windowBits = windowBits;
    this.#keepsContext = keepsContext;
  }

  decompress(payload: Buffer): Buffer {
    this.payloads.push(payload);
    if (!this.#keepsContext) this.#window = Buffer.alloc(0);
    let message = Buffer.alloc(0);
    try {
      // zlib stops after a block with BFINAL set, but the message may go on (RFC 7692 §7.2.1).
      for (let rest = Buffer.concat([payload, TAIL]); rest.length > 0;) {
        const { buffer, engine } = this.#inflate(rest, MAX_MESSAGE_SIZE - message.length);
        message = Buffer.concat([message, buffer]);
        this.#window = Buffer.concat([this.#window, buffer]).subarray(-(2 ** this.#windowBits));
        rest = rest.subarray(engine.bytesWritten || rest.length);
      }
    } catch (error) {
      const context = this.#keepsContext ? '' : ' and no earlier message';
      fail(
        `DEFLATE data that needs a window of at most ${2 ** this.#windowBits} bytes${context}`,
        `${quote(payload)} (${messageOf(error)})`,
      );
    }
    return message;
  }

  #inflate(bytes: Buffer, maxOutputLength: number) {
    return inflateRawSync(bytes, {
      info: true,
      finishFlush: constants.Z_SYNC_FLUSH,
      maxOutputLength,
      windowBits: this.#windowBits,
      // zlib also lets a match reach into its output buffer, so only a small one shows a match beyond the window.
      ...(this.#windowBits < 15 && { chunkSize: constants.Z_MIN_CHUNK }),
      ...(this.#window.length > 0 && { dictionary: this.#window }),
    }) as unknown as { buffer: Buffer; engine: { bytesWritten: number } };
  }
}
