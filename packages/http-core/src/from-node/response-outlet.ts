import type { ServerResponse } from 'node:http';
import type { Outlet } from '../host/outlet.ts';
import type { Fields } from '../model/fields.ts';
import type { Octets } from '../model/octets.ts';

/** Writes a stream of ours to a `res` whose `write` and `end` middleware has wrapped. */
export class ResponseOutlet implements Outlet {
  /** What has been written since `write` returned false. Wrappers drop its callback, so only `drain` tells more. */
  waiting = 0;
  readonly #res: ServerResponse & { flush?: () => void };
  readonly #setHead: () => void;
  readonly #onFlushed: (() => void)[] = [];
  #flushDue = false;

  constructor(res: ServerResponse, setHead: () => void) {
    this.#res = res;
    this.#setHead = setHead;
    const flushed = (): void => {
      this.waiting = 0;
      for (const callback of this.#onFlushed.splice(0)) callback();
    };
    // One listener for good: compression moves it to a stream of its own, where it cannot be removed.
    res.on('drain', flushed);
    res.on('close', flushed);
  }

  ready(): void {}

  writeHead(): void {
    this.#setHead();
    this.#res.flushHeaders();
  }

  writeChunk(chunk: Octets): void {
    const bytes =
      typeof chunk === 'string'
        ? Buffer.from(chunk, 'latin1')
        : // A sink's writer may reuse a chunk once we call it flushed, and `res` may hold it for longer.
          Buffer.from(chunk);
    if (this.#res.write(bytes) === false) this.waiting += bytes.length;
    this.#flushSoon();
  }

  writeEnd(trailers: Fields | undefined): void {
    if (trailers !== undefined) this.#res.addTrailers([...trailers]);
    this.#flushDue = false;
    this.#res.end();
  }

  cut(): void {
    this.#res.destroy();
  }

  whenFlushed(callback: () => void): void {
    if (this.waiting === 0 || this.#res.closed) queueMicrotask(callback);
    else this.#onFlushed.push(callback);
  }

  /** compression holds its output until it is flushed, and a stream of ours is sent as it comes. */
  #flushSoon(): void {
    if (this.#flushDue || this.#res.flush === undefined) return;
    this.#flushDue = true;
    setImmediate(() => {
      if (this.#flushDue && !this.#res.closed) this.#res.flush?.();
      this.#flushDue = false;
    });
  }
}
