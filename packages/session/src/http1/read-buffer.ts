import { Buffer } from 'node:buffer';

const EMPTY: Buffer = Buffer.alloc(0);

/** The bytes that have arrived on a connection and are not yet parsed: `bytes`, from `offset` on. */
export class ReadBuffer {
  bytes = EMPTY;
  offset = 0;
  /** How many bytes have arrived, ever. */
  total = 0;
  /** Whether `bytes` belongs to the transport, which will read into it again. */
  #borrowed = false;

  get waiting(): number {
    return this.bytes.length - this.offset;
  }

  /** Bytes that are `borrowed` are not copied, so `detach()` must follow before the transport reads again. */
  append(bytes: Buffer, borrowed: boolean): void {
    const first = this.waiting === 0;
    this.total += bytes.length;
    this.#borrowed = first && borrowed;
    this.bytes = first ? bytes : Buffer.concat([this.bytes.subarray(this.offset), bytes]);
    this.offset = 0;
  }

  /** Copies what is left of borrowed bytes. */
  detach(): void {
    if (this.#borrowed && this.waiting > 0) {
      this.bytes = Buffer.from(this.bytes.subarray(this.offset));
      this.offset = 0;
    }
    this.#borrowed = false;
  }

  /** All before `offset` has been parsed. */
  consumeTo(offset: number): void {
    if (offset < this.bytes.length) this.offset = offset;
    else this.clear();
  }

  clear(): void {
    this.bytes = EMPTY;
    this.offset = 0;
  }

  /** A part of `bytes`, in memory that outlives this read. */
  keep(part: Uint8Array): Uint8Array {
    if (!this.#borrowed) return part;
    // Buffer.from() would first fill the copy with zeros, which slows a large upload.
    const copy = Buffer.allocUnsafe(part.length);
    copy.set(part);
    return copy;
  }

  /** Empties the buffer, and gives what was waiting. */
  takeAll(): Uint8Array {
    const rest = this.keep(this.bytes.subarray(this.offset));
    this.clear();
    return rest;
  }
}
