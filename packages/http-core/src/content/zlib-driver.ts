import type { Transform } from 'node:stream';
import type { Zlib } from 'node:zlib';
import type { Chunk } from '../model/body.ts';

/** Loads zlib when it is first needed, so that a server that never codes anything does not pay for it. */
export function zlib(): typeof import('node:zlib') {
  return process.getBuiltinModule('node:zlib');
}

/** Drives a zlib stream one chunk at a time. It works only while its output is being taken. */
export class ZlibDriver {
  readonly #stream: Transform & Zlib;
  #failure: Error | undefined;
  #wake = (): void => {};

  /** `translate` makes the error to throw from one of zlib's. */
  constructor(stream: Transform & Zlib, translate = (error: Error): Error => error) {
    this.#stream = stream;
    stream.on('readable', () => this.#wake());
    stream.on('end', () => this.#wake());
    stream.on('close', () => this.#wake());
    stream.on('error', (error) => {
      this.#failure = translate(error);
      this.#wake();
    });
  }

  /** How many bytes of input have been used. A decoder uses none after the end of its data. */
  get consumed(): number {
    return this.#stream.bytesWritten;
  }

  write(chunk: Chunk): AsyncGenerator<Uint8Array> {
    let written = false;
    this.#stream.write(chunk, (error) => {
      written = !error;
      this.#wake();
    });
    return this.#output(() => written);
  }

  end(): AsyncGenerator<Uint8Array> {
    this.#stream.end();
    return this.#output(() => this.#stream.readableEnded);
  }

  close(): void {
    this.#stream.destroy();
  }

  async *#output(finished: () => boolean): AsyncGenerator<Uint8Array> {
    for (;;) {
      if (this.#failure !== undefined) throw this.#failure;
      const chunk = this.#stream.read() as Buffer | null;
      if (chunk !== null) yield chunk;
      else if (finished() || (this.#stream.destroyed && !this.#stream.errored)) return;
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }
}
