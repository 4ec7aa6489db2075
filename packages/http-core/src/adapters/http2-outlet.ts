import type { Http2ServerResponse } from 'node:http2';
import { type Fields, hasToken } from '../model/fields.ts';
import type { Octets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import { isConnectionSpecific } from './hop-fields.ts';
import { type Driven, NodeOutlet } from './node-outlet.ts';

/** Sends a reply through the compatibility API of node:http2. */
export class Http2Outlet extends NodeOutlet {
  readonly #response: Http2ServerResponse;
  #ended = false;

  constructor(response: Http2ServerResponse, exchange: Driven) {
    super(exchange);
    this.#response = response;
  }

  get complete(): boolean {
    return this.#ended && this.backlog.size === 0;
  }

  override ready(): void {
    if (this.#gone) this.lost();
    else super.ready();
  }

  writeHead({ status, headers }: Reply, length: number | undefined): void {
    const fields = toHttp2(headers);
    if (length !== undefined) fields['content-length'] = String(length);
    if (!this.#gone) this.#response.writeHead(status, fields);
  }

  writeChunk(chunk: Octets): void {
    const size = chunk.length;
    this.backlog.add(size);
    // A stream that has closed is about to say so.
    if (this.#gone) return;
    this.#response.write(chunk, 'latin1', (error) =>
      error || this.#gone ? this.lost() : this.backlog.settle(size),
    );
  }

  writeEnd(trailers: Fields | undefined): void {
    if (trailers !== undefined) this.#response.addTrailers(toHttp2(trailers));
    this.#ended = true;
    this.#response.end();
  }

  cut(): void {
    // With an error, the reset carries INTERNAL_ERROR. close() would end the stream cleanly first.
    this.#response.destroy(new Error('The reply was cut short'));
  }

  get #gone(): boolean {
    const { closed, destroyed } = this.#response.stream;
    return closed || destroyed;
  }
}

/** Lines of one name are joined, since node:http2 refuses a list for many names. */
function toHttp2(fields: Fields): Record<string, string | string[]> {
  const joined: Record<string, string | string[]> = Object.create(null);
  const options = fields.get('connection');
  for (const [name, value] of fields) {
    if (name === 'content-length' || isConnectionSpecific(name) || hasToken(options, name)) continue;
    const earlier = joined[name];
    // RFC 9113 §8.2.1 forbids white space around a value.
    const bare = value.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
    if (name === 'set-cookie') joined[name] = [earlier ?? [], bare].flat();
    else joined[name] = earlier === undefined ? bare : `${String(earlier)}, ${bare}`;
  }
  return joined;
}
