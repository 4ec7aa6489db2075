import type { Outlet } from '../host/outlet.ts';
import type { Octets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import { allowsContent } from '../model/status.ts';
import { WriteBacklog } from './backlog.ts';
import { isConnectionSpecific } from '../model/hop-fields.ts';
import type { ExchangeControl } from './node-outlet.ts';

/** Turns a reply into a `Response`. A chunk has left when the reader of its body has taken it. */
export class FetchOutlet implements Outlet {
  readonly response: Promise<Response>;
  readonly #method: string;
  readonly #exchange: ExchangeControl;
  readonly #backlog = new WriteBacklog();
  #resolve!: (response: Response) => void;
  #reject!: (reason: unknown) => void;
  #init: ResponseInit = {};
  #queue: Uint8Array[] = [];
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  #readPending = false;
  #ended = false;

  constructor(method: string, exchange: ExchangeControl) {
    this.#method = method;
    this.#exchange = exchange;
    this.response = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  get waiting(): number {
    return this.#backlog.size;
  }

  ready(): void {
    this.#exchange.send();
  }

  writeHead({ status, headers: fields }: Reply, length: number | undefined, streaming: boolean): void {
    const headers = [...fields].filter(([name]) => name !== 'content-length' && !isConnectionSpecific(name));
    if (length !== undefined) headers.push(['content-length', String(length)]);
    this.#init = { status, headers };
    if (streaming) this.#resolve(new Response(this.#createStream(), this.#init));
  }

  writeChunk(chunk: Octets): void {
    // A copy, since the writer may reuse its memory while the reader still holds the chunk.
    this.#queue.push(new Uint8Array(typeof chunk === 'string' ? Buffer.from(chunk, 'latin1') : chunk));
    if (this.#controller === undefined) return;
    this.#backlog.add(chunk.length);
    this.#deliver();
  }

  writeEnd(): void {
    this.#ended = true;
    if (this.#controller !== undefined) {
      this.#deliver();
      return;
    }
    const hasContent = this.#method !== 'HEAD' && allowsContent(this.#init.status ?? 200);
    this.#resolve(new Response(hasContent ? (this.#queue[0] ?? new Uint8Array()) : null, this.#init));
  }

  cut(): void {
    this.fail(new TypeError('The reply was cut short'));
  }

  whenFlushed(callback: () => void): void {
    this.#backlog.whenFlushed(callback);
  }

  /** Ends the exchange, and gives the reason to whoever waits for the response or reads its body. */
  fail(reason: unknown): void {
    this.#reject(reason);
    this.#controller?.error(reason);
    this.#queue = [];
    this.#readPending = false;
    this.#exchange.abort();
    this.#backlog.settle(Infinity);
  }

  #createStream(): ReadableStream<Uint8Array> {
    return new ReadableStream<Uint8Array>(
      {
        start: (controller) => void (this.#controller = controller),
        pull: () => {
          this.#readPending = true;
          this.#deliver();
        },
        cancel: (reason) => this.fail(reason),
      },
      { highWaterMark: 0 },
    );
  }

  #deliver(): void {
    if (!this.#readPending) return;
    const chunk = this.#queue.shift();
    if (chunk === undefined && !this.#ended) return;
    this.#readPending = false;
    if (chunk === undefined) {
      this.#controller?.close();
      return;
    }
    this.#backlog.settle(chunk.length);
    this.#controller?.enqueue(chunk);
  }
}
