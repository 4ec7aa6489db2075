import { once, setMaxListeners } from 'node:events';
import { type Server as NetServer, type Socket, createServer } from 'node:net';
import type { Handler, Logger } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { checkOptions } from '@quayside/http-core/options';
import { HTTP1 } from '../http1/codec.ts';
import { Machine } from '../http1/machine.ts';
import { acceptDirectly } from '../socket/direct.ts';
import { type ListenOptions, type TlsOptions, bind, urlOf } from './address.ts';
import { startClock } from './clock.ts';
import { DEADLINE, type Settings, tickInterval } from './settings.ts';
import type { Member, Site } from './site.ts';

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
  /** Whether there is room for one more connection. */
  admit(): boolean;
  closed(listener: Listener): void;
}

export class OpenListener implements Listener, Site {
  readonly id: string;
  readonly handler: Handler;
  readonly settings: Settings;
  readonly logger: Logger;
  readonly closing: AbortSignal;
  url = '';
  port = 0;
  stopping = false;
  readonly #owner: ListenerOwner;
  readonly #stop = new AbortController();
  readonly #members = new Set<Member>();
  readonly #server: NetServer = createServer({ allowHalfOpen: true, noDelay: true });
  #reloadTls: ((tls: TlsOptions) => void) | undefined;
  #stopClock: (() => void) | undefined;
  #closed: Promise<void> | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(id: string, handler: Handler, owner: ListenerOwner) {
    this.id = id;
    this.handler = handler;
    this.settings = owner.settings;
    this.logger = owner.settings.host.logger;
    this.closing = this.#stop.signal;
    this.#owner = owner;
    setMaxListeners(0, this.closing);
  }

  get connections(): number {
    return this.#members.size;
  }

  async open(options: ListenOptions): Promise<void> {
    const serve = await this.#protocol(options);
    const accept = (socket: Socket): void => {
      if (!this.stopping && this.#owner.admit()) serve(socket);
      else socket.destroy();
    };
    const server = this.#server.on('connection', accept);
    await bind(server, options);
    // Such as running out of descriptors. The listener goes on, and accepts again when it can.
    server.on('error', (err) =>
      this.logger.error({ err, listener: this.id }, 'A connection could not be accepted'),
    );
    if (this.settings.directIo && options.tls === undefined) acceptDirectly(server, accept);
    ({ url: this.url, port: this.port } = urlOf(server, options));
    this.#stopClock = startClock(tickInterval(this.settings), (tick) => {
      for (const member of this.#members) member.tick(tick);
    });
  }

  join(member: Member): void {
    this.#members.add(member);
  }

  leave(member: Member): void {
    this.#members.delete(member);
    if (this.#members.size === 0) this.#onEmpty?.();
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
      for (const member of this.#members) member.destroy();
    }, options.timeout ?? this.settings.shutdownTimeout);
    await (this.#closed ??= this.#drain());
    clearTimeout(deadline);
  }

  async #drain(): Promise<void> {
    this.stopping = true;
    const released = once(this.#server.close(), 'close');
    // A handler may be the caller. Its connection is then in the middle of a step.
    await Promise.resolve();
    this.#stop.abort();
    for (const member of this.#members) member.drain();
    if (this.#members.size > 0) await new Promise<void>((resolve) => (this.#onEmpty = resolve));
    await released;
    this.#stopClock?.();
    this.#owner.closed(this);
  }

  /** How an accepted socket is served. What is seldom used is loaded only here. */
  async #protocol({ protocol, tls, http2 = true }: ListenOptions): Promise<(socket: Socket) => void> {
    if (tls !== undefined) {
      const { TlsAcceptor } = await import('../tls/acceptor.ts');
      const acceptor = new TlsAcceptor(this, tls, http2);
      this.#reloadTls = (next) => acceptor.load(next);
      return (socket) => acceptor.accept(socket);
    }
    const codec = protocol === 'scgi' ? (await import('../scgi/codec.ts')).SCGI : HTTP1;
    return (socket) => new Machine(socket, this, codec);
  }
}
