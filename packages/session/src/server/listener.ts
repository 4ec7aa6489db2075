import { once, setMaxListeners } from 'node:events';
import { type Server as NetServer, createServer } from 'node:net';
import type { Handler, Logger } from '@quayside/http-core';
import { type AsyncContext, misuse } from '@quayside/http-core/host';
import { checkOptions } from '@quayside/http-core/options';
import { startClock } from '@quayside/http-core/timing';
import type { ManagedConnection, ListenerContext } from '../connection/listener-context.ts';
import { DEADLINE, type Settings, tickInterval } from '../connection/settings.ts';
import type { TlsOptions } from '../tls/options.ts';
import { afterPoll } from '../transport/after-poll.ts';
import { acceptDirectly } from '../transport/direct.ts';
import { StreamTransport } from '../transport/stream.ts';
import type { Transport } from '../transport/transport.ts';
import { stopListening } from './accept-queue.ts';
import { type ListenOptions, bind, urlOf } from './address.ts';
import { loadProtocols } from './protocols.ts';
import { chooseTransport, unavailable } from './transport-choice.ts';

export interface CloseOptions {
  /** Replaces the server's `shutdownTimeout`. */
  readonly timeout?: number | undefined;
}

/** One address that a server listens on. */
export interface Listener {
  readonly id: string;
  /** Such as `http://127.0.0.1:3000`, or `http+unix:` and the encoded path of a socket. */
  readonly url: string;
  /** The port that was bound, or 0 for a Unix socket. */
  readonly port: number;
  /** What moves the bytes of its connections: @quayside/native, or Node's sockets. */
  readonly transport: 'native' | 'node';
  /** How many connections are open. */
  readonly connections: number;
  /** Uses these settings for new connections. Throws, and keeps the old ones, if they are not usable. */
  reloadTls(tls: TlsOptions): void;
  /** Stops accepting, sends the replies that are owed, and resolves when every connection has closed. */
  close(options?: CloseOptions): Promise<void>;
}

/** What a listener asks of its server. */
export interface ListenerOwner {
  readonly settings: Settings;
  readonly context: AsyncContext;
  /** Whether there is room for one more connection. */
  admit(): boolean;
  closed(listener: Listener): void;
}

export class OpenListener implements Listener, ListenerContext {
  readonly id: string;
  readonly handler: Handler;
  readonly settings: Settings;
  readonly logger: Logger;
  readonly context: AsyncContext;
  readonly closing: AbortSignal;
  url = '';
  port = 0;
  transport: 'native' | 'node' = 'node';
  stopping = false;
  readonly #owner: ListenerOwner;
  readonly #stop = new AbortController();
  readonly #connections = new Set<ManagedConnection>();
  readonly #server: NetServer = createServer({ allowHalfOpen: true, noDelay: true });
  #accepted = 0;
  #draining = false;
  #reloadTls: ((tls: TlsOptions) => void) | undefined;
  #stopClock: (() => void) | undefined;
  #closed: Promise<void> | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(id: string, handler: Handler, owner: ListenerOwner) {
    this.id = id;
    this.handler = handler;
    this.settings = owner.settings;
    this.logger = owner.settings.host.logger;
    this.context = owner.context;
    this.closing = this.#stop.signal;
    this.#owner = owner;
    setMaxListeners(0, this.closing);
  }

  get connections(): number {
    return this.#connections.size;
  }

  async open(options: ListenOptions): Promise<void> {
    const server = this.#server;
    const adopt = await chooseTransport(options, this.settings);
    const { accept, acceptSocket, reloadTls } = await loadProtocols(this, options);
    const serve = (transport: Transport): void => {
      if (this.#admit(transport)) accept(transport);
    };
    this.#reloadTls = reloadTls;
    server.on('connection', (socket) => {
      if (acceptSocket === undefined) serve(new StreamTransport(socket));
      else if (this.#admit(socket)) acceptSocket(socket);
    });
    await bind(server, options);
    const direct =
      this.settings.directIo && options.tls === undefined && acceptDirectly(server, serve, adopt);
    if (direct && adopt !== undefined) this.transport = 'native';
    else if (options.transport === 'native')
      throw unavailable("this version of Node does not show a listener's handle");
    // Such as running out of descriptors. The listener goes on, and accepts again when it can.
    server.on('error', (err) =>
      this.logger.error({ err, listener: this.id }, 'A connection could not be accepted'),
    );
    ({ url: this.url, port: this.port } = urlOf(server, options));
    this.#stopClock = startClock(globalThis, tickInterval(this.settings), (tick) => {
      for (const connection of this.#connections) connection.tick(tick);
    });
  }

  add(connection: ManagedConnection): void {
    this.#connections.add(connection);
    // It has taken over from one that was reading a preface when the drain began.
    if (this.#draining) void afterPoll().then(() => connection.drain());
  }

  remove(connection: ManagedConnection): void {
    this.#connections.delete(connection);
    if (this.#connections.size === 0) this.#onEmpty?.();
  }

  reloadTls(tls: TlsOptions): void {
    if (this.#reloadTls === undefined)
      throw misuse('INVALID_OPTION', `Listener "${this.id}" does not use TLS`);
    this.#reloadTls(tls);
  }

  async close(options: CloseOptions = {}): Promise<void> {
    checkOptions('close()', options, { timeout: DEADLINE });
    // Each call has its own deadline, so that a second one can hurry the first.
    const deadline = setTimeout(() => {
      this.#draining = true;
      for (const connection of this.#connections) connection.destroy();
    }, options.timeout ?? this.settings.shutdownTimeout);
    await (this.#closed ??= this.context.run(() => this.#drain()));
    clearTimeout(deadline);
  }

  async #drain(): Promise<void> {
    this.stopping = true;
    const released = once(this.#server, 'close');
    const stopped = stopListening(this.#server, () => this.#accepted);
    // A handler may be the caller. Its connection is then in the middle of a step.
    await Promise.resolve();
    this.#stop.abort();
    await stopped;
    // A connection looks idle while its request is still in the kernel's buffer.
    await afterPoll();
    this.#draining = true;
    for (const connection of this.#connections) connection.drain();
    if (this.#connections.size > 0) await new Promise<void>((resolve) => (this.#onEmpty = resolve));
    await released;
    this.#stopClock?.();
    this.#owner.closed(this);
  }

  /** Whether a new connection may be served. One that may not is closed. */
  #admit(connection: { destroy(): void }): boolean {
    this.#accepted++;
    if (!this.#draining && this.#owner.admit()) return true;
    connection.destroy();
    return false;
  }
}
