import type { Http2ServerResponse } from 'node:http2';
import { type Fields, hasToken } from '../model/fields.ts';
import { type Octets, sliceOctets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import { isConnectionSpecific } from './hop-fields.ts';
import { type Driven, NodeOutlet } from './node-outlet.ts';

// node:http2 reports a write only when all of it has left, and counts all of it against the memory of
// the session. Slices show that a slow client is alive, and leave room for its other streams.
const SLICE_SIZE = 64 * 1024;

/** Sends a reply through the compatibility API of node:http2. */
export class Http2Outlet extends NodeOutlet {
  readonly #response: Http2ServerResponse;
  /** What node:http2 has not been given yet. */
  readonly #queue: Octets[] = [];
  /** How much it has been given that has not left. */
  #given = 0;
  #state: 'open' | 'ending' | 'ended' = 'open';

  constructor(response: Http2ServerResponse, exchange: Driven) {
    super(exchange);
    this.#response = response;
  }

  get complete(): boolean {
    return this.#state === 'ended' && this.backlog.size === 0;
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
    this.backlog.add(chunk.length);
    for (let at = 0; at < chunk.length; at += SLICE_SIZE)
      this.#queue.push(sliceOctets(chunk, at, at + SLICE_SIZE));
    this.#give();
  }

  writeEnd(trailers: Fields | undefined): void {
    if (trailers !== undefined) this.#response.addTrailers(toHttp2(trailers));
    this.#state = 'ending';
    this.#give();
  }

  cut(): void {
    // With an error, the reset carries INTERNAL_ERROR. close() would end the stream cleanly first.
    this.#response.destroy(new Error('The reply was cut short'));
  }

  #give(): void {
    // A stream that has closed is about to say so.
    while (this.#given < SLICE_SIZE && !this.#gone) {
      const slice = this.#queue.shift();
      if (slice === undefined) break;
      this.#given += slice.length;
      this.#response.write(slice, 'latin1', (error) =>
        error || this.#gone ? this.lost() : this.#left(slice.length),
      );
    }
    if (this.#state !== 'ending' || this.#queue.length > 0) return;
    this.#state = 'ended';
    this.#response.end();
  }

  #left(size: number): void {
    this.#given -= size;
    this.#give();
    this.backlog.settle(size);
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
