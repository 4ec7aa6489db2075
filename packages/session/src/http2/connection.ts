import {
  type Http2ServerRequest,
  type Http2ServerResponse,
  type ServerHttp2Session,
  createServer,
} from 'node:http2';
import type { Socket } from 'node:net';
import type { Addresses } from '@quayside/http-core/host';
import { Stopwatch, type Tick } from '@quayside/http-core/timing';
import { publishOpen } from '../connection/diagnostics.ts';
import type { ManagedConnection, ListenerContext } from '../connection/listener-context.ts';
import { ServerConnection } from '../connection/server-connection.ts';
import { tlsOf } from '../transport/stream.ts';
import { ReceiveWindows } from './receive-windows.ts';
import { Http2Request } from './request.ts';
import { Traffic } from './traffic.ts';

/** What HPACK adds to the size of each field (RFC 9113 §6.5.2). */
const FIELD_OVERHEAD = 32;
const MEGABYTE = 1_000_000;
/** The longest that GOAWAY waits for requests that are on their way, when a PING is not answered. */
const MAX_ROUND_TRIP = 1000;

/** Serves HTTP/2 on a socket whose client has chosen it. node:http2 needs a server for that, which never listens. */
export function serveHttp2(socket: Socket, listener: ListenerContext, addresses: Addresses): void {
  // A FIN ends an HTTP/2 connection.
  socket.allowHalfOpen = false;
  const { maxHttp2Streams, maxFields, maxHeaderSize, maxTargetSize, http2WindowSize } = listener.settings;
  // Past its own limits, Node resets a stream with no status. They are set above ours, so that we can answer.
  const maxHeaderListSize = 2 * (maxHeaderSize + maxTargetSize + maxFields * FIELD_OVERHEAD);
  const server = createServer({
    settings: {
      maxConcurrentStreams: maxHttp2Streams,
      maxHeaderListSize,
      initialWindowSize: http2WindowSize,
    },
    maxHeaderListPairs: 2 * maxFields + 4,
    maxSessionMemory: 10 + Math.ceil((maxHttp2Streams * maxHeaderListSize) / MEGABYTE),
  });
  server.once('session', (session) => {
    const connection = new Http2Connection(session, socket, listener, addresses);
    const serve = (request: Http2ServerRequest, response: Http2ServerResponse): void => {
      if (request.stream.session !== undefined) connection.serve(request, response);
    };
    for (const event of ['request', 'checkContinue', 'checkExpectation', 'connect']) server.on(event, serve);
  });
  server.emit('connection', socket);
}

/** One HTTP/2 connection. node:http2 runs the protocol; this adds our timeouts and life cycle. */
class Http2Connection implements ManagedConnection {
  readonly #session: ServerHttp2Session;
  readonly #socket: Socket;
  readonly #listener: ListenerContext;
  readonly #connection: ServerConnection;
  readonly #streams = new Set<Http2Request>();
  readonly #quiet = new Stopwatch<'request' | 'close'>();
  readonly #draining = new Stopwatch<true>();
  readonly #traffic: Traffic;
  readonly #windows: ReceiveWindows;
  #requests = 0;
  #stopping = false;

  constructor(session: ServerHttp2Session, socket: Socket, listener: ListenerContext, addresses: Addresses) {
    this.#session = session;
    this.#socket = socket;
    this.#listener = listener;
    this.#connection = new ServerConnection(addresses, tlsOf(socket), listener, this);
    this.#traffic = new Traffic(session);
    this.#windows = new ReceiveWindows(session, listener.settings.http2WindowSize);
    session.on('error', (err) =>
      listener.logger.debug({ err, listener: listener.id }, 'An HTTP/2 connection failed'),
    );
    socket.once('close', () => {
      for (const stream of this.#streams) stream.abort();
      this.#connection.closed();
      listener.remove(this);
    });
    listener.add(this);
    listener.context.run(publishOpen, this.#connection);
  }

  get keepAlive(): boolean {
    return !this.#stopping && !this.#session.closed && !this.#session.destroyed;
  }

  /** A GOAWAY cannot be taken back, so only `false` has an effect. */
  set keepAlive(keepAlive: boolean) {
    if (!keepAlive) this.#session.close();
  }

  serve(request: Http2ServerRequest, response: Http2ServerResponse): void {
    this.#windows.open(request);
    const stream = new Http2Request(request, response, this.#connection, this.#listener, this.#traffic);
    this.#requests++;
    this.#streams.add(stream);
    request.stream.once('close', () => {
      stream.count();
      this.#streams.delete(stream);
    });
  }

  tick(tick: Tick): void {
    if (this.#streams.size > 0) this.#tickStreams(tick);
    this.#windows.tick();
    if (this.#draining.elapsed(this.#stopping || undefined, 0, tick) >= MAX_ROUND_TRIP) this.#session.close();
    const { keepAliveTimeout, lingerTimeout } = this.#listener.settings;
    const wait = this.#streams.size > 0 ? undefined : this.keepAlive ? 'request' : 'close';
    const waited = this.#quiet.elapsed(wait, this.#requests, tick);
    if (wait === 'request' && waited >= (this.#connection.timeout ?? keepAliveTimeout)) this.drain();
    else if (wait === 'close' && waited >= lingerTimeout) this.destroy();
  }

  /**
   * GOAWAY refuses the requests that have not been read, so it waits for a round trip. RFC 9113 §6.8 would announce
   * that with a first GOAWAY, but node:http2 ignores new streams after any.
   */
  drain(): void {
    if (!this.keepAlive) return;
    this.#stopping = true;
    this.#traffic.roundTrip(() => setImmediate(() => this.#session.close()));
  }

  destroy(): void {
    this.#session.destroy();
    this.#socket.destroy();
  }

  #tickStreams(tick: Tick): void {
    for (const stream of this.#streams) stream.count();
    this.#traffic.tick(tick);
    let makeRoom = false;
    for (const stream of this.#streams) {
      stream.tick(tick);
      makeRoom ||= stream.sending.needsRoom;
    }
    for (const stream of this.#streams) stream.sending.giveWay(makeRoom);
  }
}
