import type { ServerResponse } from 'node:http';
import { type Fields, hasToken } from '../model/fields.ts';
import type { Octets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import type { Connection } from '../model/request.ts';
import { reasonPhrase } from '../model/status.ts';
import { type ExchangeControl, NodeOutlet, reset } from './node-outlet.ts';

const FRAMING = new Set(['connection', 'content-length', 'transfer-encoding']);
const CUMULATIVE = new Set(['set-cookie', 'vary']);

/** Sends a reply through a `ServerResponse` of node:http, on which Express may have set fields already. */
export class Http1Outlet extends NodeOutlet {
  readonly #response: ServerResponse & { flush?: () => void };
  readonly #connection: Connection;
  #streaming = false;
  #whole: Octets = '';
  /** Bytes that wait for `drain`; `undefined` until that event is listened for. */
  #undrained: number | undefined;

  constructor(response: ServerResponse, connection: Connection, exchange: ExchangeControl) {
    super(exchange);
    this.#response = response;
    this.#connection = connection;
  }

  get complete(): boolean {
    return this.#response.writableFinished && this.backlog.size === 0;
  }

  writeHead({ status, headers, trailers }: Reply, length: number | undefined, streaming: boolean): void {
    const response = this.#response;
    for (const name of response.getHeaderNames()) {
      if (headers.has(name) && !CUMULATIVE.has(name)) response.removeHeader(name);
    }
    for (const [name, value] of headers.raw) {
      if (!FRAMING.has(name.toLowerCase())) response.appendHeader(name, value);
    }
    const hasTrailers = streaming && trailers !== undefined && response.req.httpVersion === '1.1';
    if (length !== undefined && !hasTrailers) response.setHeader('Content-Length', length);
    // Node throws when trailers are announced for a reply that has no room for them.
    if (!hasTrailers) response.removeHeader('Trailer');
    const closes = this.#connection.closing.aborted || hasToken(headers.get('connection'), 'close');
    if (headers.has('upgrade')) {
      response.setHeader('Connection', closes || !response.shouldKeepAlive ? 'Upgrade, close' : 'Upgrade');
    } else if (closes) response.setHeader('Connection', 'close');
    response.writeHead(status, reasonPhrase(status));
    this.#streaming = streaming;
    // flushHeaders() would send the fields as UTF-8 on some versions of Node.
    if (streaming) this.writeChunk('');
  }

  writeChunk(chunk: Octets): void {
    const response = this.#response;
    if (!this.#streaming) {
      this.#whole = chunk;
    } else if (Object.hasOwn(response, 'write')) {
      this.#writeThroughMiddleware(chunk);
    } else {
      const size = chunk.length;
      this.backlog.add(size);
      response.write(chunk, 'latin1', (error) => (error ? this.clientGone() : this.#onFlushed(size)));
    }
  }

  writeEnd(trailers: Fields | undefined): void {
    const response = this.#response;
    if (trailers !== undefined) {
      response.addTrailers(
        trailers.raw.filter(([name]) => !FRAMING.has(name.toLowerCase())) as [string, string][],
      );
    }
    // The end counts as a byte, so that it is waited for even where there is no content.
    this.backlog.add(this.#whole.length + 1);
    response.prependOnceListener('finish', () => this.#onFlushed(Infinity));
    response.end(this.#whole, 'latin1');
  }

  cut(): void {
    const { socket, req: request } = this.#response;
    if (socket !== null && request.httpVersion !== '1.1') reset(socket);
    this.#response.destroy();
  }

  // Node calls back for the writes that a destroyed socket dropped, too.
  #onFlushed(size: number): void {
    const { socket } = this.#response.req;
    if (socket?.destroyed || socket?.errored) this.clientGone();
    else this.backlog.settle(size);
  }

  /** Middleware that replaces `write`, as `compression` does, drops callbacks but keeps to `drain`. */
  #writeThroughMiddleware(chunk: Octets): void {
    const response = this.#response;
    const taken = response.write(chunk, 'latin1');
    response.flush?.();
    if (taken || chunk.length === 0) return;
    if (this.#undrained === undefined) {
      response.on('drain', () => {
        this.#onFlushed(this.#undrained ?? 0);
        this.#undrained = 0;
      });
    }
    this.#undrained = (this.#undrained ?? 0) + chunk.length;
    this.backlog.add(chunk.length);
  }
}
