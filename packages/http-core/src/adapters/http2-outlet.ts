import type { Http2ServerResponse } from 'node:http2';
import { type Fields, hasToken } from '../model/fields.ts';
import { type Octets, sliceOctets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import { isConnectionSpecific } from '../model/hop-fields.ts';
import { type ExchangeControl, NodeOutlet } from './node-outlet.ts';

// node:http2 joins what all streams have written into one write to the socket, reports it only when all of it
// has left, and counts it against the memory of the session. Slices show that a slow client is alive, and leave
// room for its other streams. They are small while the connection has a full batch to send.
const MAX_SLICE_SIZE = 64 * 1024;
const MIN_SLICE_SIZE = 4 * 1024;
const BATCH_SIZE = 256 * 1024;

/** For each session, the bytes that its streams have given node:http2 and that are not flushed yet. */
const batches = new WeakMap<object, { size: number }>();

/** Sends a reply through the compatibility API of node:http2. */
export class Http2Outlet extends NodeOutlet {
  readonly #response: Http2ServerResponse;
  readonly #batch: { size: number };
  /** What node:http2 has not been given yet. */
  readonly #queue: Octets[] = [];
  /** The bytes that node:http2 has been given and has not flushed. */
  #inFlight = 0;
  #unsent = 0;
  #state: 'open' | 'ending' | 'ended' = 'open';

  constructor(response: Http2ServerResponse, exchange: ExchangeControl) {
    super(exchange);
    this.#response = response;
    const { stream } = response;
    const session = stream.session ?? stream;
    this.#batch = batches.get(session) ?? { size: 0 };
    batches.set(session, this.#batch);
    // After a reset with NO_ERROR, node:http2 would keep the stream until somebody has read all of its body.
    stream.on('aborted', () => process.nextTick(() => stream.destroy()));
  }

  get complete(): boolean {
    return this.#state === 'ended' && this.backlog.size === 0;
  }

  /** What a reset drops stays counted, so that a host does not take it for progress. */
  override get waiting(): number {
    return this.#unsent;
  }

  override ready(): void {
    if (this.#streamClosed) this.clientGone();
    else super.ready();
  }

  writeHead({ status, headers }: Reply, length: number | undefined): void {
    const fields = toHttp2(headers);
    if (length !== undefined) fields['content-length'] = String(length);
    if (!this.#streamClosed) this.#response.writeHead(status, fields);
  }

  writeChunk(chunk: Octets): void {
    this.backlog.add(chunk.length);
    this.#unsent += chunk.length;
    if (chunk.length > 0) this.#queue.push(chunk);
    this.#writeQueued();
  }

  writeEnd(trailers: Fields | undefined): void {
    if (trailers !== undefined) this.#response.addTrailers(toHttp2(trailers));
    this.#state = 'ending';
    this.#writeQueued();
  }

  cut(): void {
    // With an error, the reset carries INTERNAL_ERROR. close() would end the stream cleanly first.
    this.#response.destroy(new Error('The reply was cut short'));
  }

  #writeQueued(): void {
    const room = BATCH_SIZE - this.#batch.size + this.#inFlight;
    const size = Math.max(MIN_SLICE_SIZE, Math.min(MAX_SLICE_SIZE, room));
    // A closed stream takes no writes. Its 'close' event, which aborts the exchange, is still to come.
    while (this.#inFlight < size && !this.#streamClosed) {
      const chunk = this.#queue[0];
      if (chunk === undefined) break;
      if (chunk.length > size) this.#queue[0] = sliceOctets(chunk, size, chunk.length);
      else this.#queue.shift();
      this.#write(chunk.length > size ? sliceOctets(chunk, 0, size) : chunk);
    }
    if (this.#state !== 'ending' || this.#queue.length > 0) return;
    this.#state = 'ended';
    this.#response.end();
  }

  #write(slice: Octets): void {
    this.#inFlight += slice.length;
    this.#batch.size += slice.length;
    this.#response.write(slice, 'latin1', (error) => {
      this.#batch.size -= slice.length;
      if (error || this.#streamClosed) this.clientGone();
      else this.#onFlushed(slice.length);
    });
  }

  #onFlushed(size: number): void {
    this.#inFlight -= size;
    this.#unsent -= size;
    this.#writeQueued();
    this.backlog.settle(size);
  }

  get #streamClosed(): boolean {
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
