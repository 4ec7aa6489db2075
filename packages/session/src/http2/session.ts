import {
  type Http2ServerRequest,
  type Http2ServerResponse,
  type ServerHttp2Session,
  createServer,
} from 'node:http2';
import type { TLSSocket } from 'node:tls';
import { Stopwatch, type Tick } from '../server/clock.ts';
import { announceConnection } from '../server/events.ts';
import { type Member, ServerConnection, type Site } from '../server/site.ts';
import { Stream } from './stream.ts';

/** What HPACK adds to the size of each field (RFC 9113 §6.5.2). */
const FIELD_OVERHEAD = 32;
const MEGABYTE = 1_000_000;

/** Gives a function that serves HTTP/2 on a socket whose handshake chose it. */
export function http2Acceptor(site: Site): (socket: TLSSocket) => void {
  const { maxHttp2Streams, maxFields, maxHeaderSize, maxTargetSize } = site.settings;
  // Past its own limits, Node resets a stream with no status. They are set above ours, so that we can answer.
  const maxHeaderListSize = 2 * (maxHeaderSize + maxTargetSize + maxFields * FIELD_OVERHEAD);
  const server = createServer({
    settings: { maxConcurrentStreams: maxHttp2Streams, maxHeaderListSize },
    maxHeaderListPairs: 2 * maxFields + 4,
    maxSessionMemory: 10 + Math.ceil((maxHttp2Streams * maxHeaderListSize) / MEGABYTE),
  });
  const sessions = new WeakMap<object, Session>();
  const serve = (request: Http2ServerRequest, response: Http2ServerResponse): void => {
    const { session } = request.stream;
    if (session !== undefined) sessions.get(session)?.serve(request, response);
  };
  for (const event of ['request', 'checkContinue', 'checkExpectation', 'connect']) server.on(event, serve);
  return (socket) => {
    server.once('session', (session) => sessions.set(session, new Session(session, socket, site)));
    server.emit('connection', socket);
  };
}

/** One HTTP/2 connection. node:http2 runs the protocol; this adds our timeouts and life cycle. */
class Session implements Member {
  readonly #session: ServerHttp2Session;
  readonly #socket: TLSSocket;
  readonly #site: Site;
  readonly #connection: ServerConnection;
  readonly #streams = new Set<Stream>();
  readonly #quiet = new Stopwatch<'request' | 'goodbye'>();
  #requests = 0;

  constructor(session: ServerHttp2Session, socket: TLSSocket, site: Site) {
    this.#session = session;
    this.#socket = socket;
    this.#site = site;
    this.#connection = new ServerConnection(socket, site, this);
    session.on('error', (err) =>
      site.logger.debug({ err, listener: site.id }, 'An HTTP/2 connection failed'),
    );
    socket.once('close', () => {
      for (const stream of this.#streams) stream.abort();
      this.#connection.closed();
      site.leave(this);
    });
    site.join(this);
    announceConnection(this.#connection);
  }

  get keepAlive(): boolean {
    return !this.#session.closed && !this.#session.destroyed;
  }

  /** A GOAWAY cannot be taken back, so only `false` has an effect. */
  set keepAlive(keepAlive: boolean) {
    if (!keepAlive) this.drain();
  }

  serve(request: Http2ServerRequest, response: Http2ServerResponse): void {
    const stream = new Stream(request, response, this.#connection, this.#site);
    this.#requests++;
    this.#streams.add(stream);
    request.stream.once('close', () => this.#streams.delete(stream));
  }

  tick(tick: Tick): void {
    for (const stream of this.#streams) stream.tick(tick);
    const { keepAliveTimeout, lingerTimeout } = this.#site.settings;
    const wait = this.#streams.size > 0 ? undefined : this.keepAlive ? 'request' : 'goodbye';
    const waited = this.#quiet.elapsed(wait, this.#requests, tick);
    if (wait === 'request' && waited >= (this.#connection.timeout ?? keepAliveTimeout)) this.drain();
    else if (wait === 'goodbye' && waited >= lingerTimeout) this.destroy();
  }

  drain(): void {
    this.#session.close();
  }

  destroy(): void {
    this.#session.destroy();
    this.#socket.destroy();
  }
}
