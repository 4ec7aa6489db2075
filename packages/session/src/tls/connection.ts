import type { Socket } from 'node:net';
import { Stopwatch, type Tick } from '@quayside/http-core/timing';
import type { ManagedConnection, ListenerContext } from '../connection/listener-context.ts';
import { afterPoll } from '../transport/after-poll.ts';

/**
 * A TLS connection as its listener sees it: first the handshake, then the protocol that ALPN chose.
 *
 * A client that has begun a handshake is about to send a request, and would not retry it. So a drain is
 * passed on to the protocol only when that request has begun, or `drainTimeout` has passed.
 */
export class TlsConnection implements ManagedConnection {
  readonly #socket: Socket;
  readonly #listener: ListenerContext;
  readonly #drainTimeout: number;
  readonly #stopwatch = new Stopwatch<'handshake'>();
  #protocol: ManagedConnection | undefined;
  /** When it was accepted, and later when its handshake ended. */
  #since = performance.now();
  #awaitingRequest = true;
  #deadline: NodeJS.Timeout | undefined;

  /** `socket` is the TCP socket. */
  constructor(socket: Socket, listener: ListenerContext, drainTimeout: number) {
    this.#socket = socket;
    this.#listener = listener;
    this.#drainTimeout = drainTimeout;
    listener.add(this);
    socket.once('close', () => {
      if (this.#protocol === undefined) this.#closed();
    });
  }

  /** Ends the handshake, and gives the protocol a view of the listener, through which this object manages it. */
  secured(): ListenerContext {
    const listener = this.#listener;
    this.#since = performance.now();
    if (this.#deadline !== undefined) this.#awaitFor(this.#drainTimeout);
    const { id, settings, logger, context, closing } = listener;
    return {
      id,
      settings,
      logger,
      context,
      closing,
      get stopping() {
        return listener.stopping;
      },
      handler: (request) => {
        this.#stopAwaiting();
        return listener.handler(request);
      },
      add: (protocol) => void (this.#protocol = protocol),
      // After an upgrade, the protocol that leaves has already been replaced.
      remove: (protocol) => protocol === this.#protocol && this.#closed(),
    };
  }

  tick(tick: Tick): void {
    if (this.#protocol !== undefined) this.#protocol.tick(tick);
    else if (this.#stopwatch.elapsed('handshake', 0, tick) >= this.#listener.settings.headersTimeout)
      this.destroy();
  }

  drain(): void {
    if (!this.#awaitingRequest) return this.#drainNow();
    // A client that has been silent since it connected, or since its handshake, has used up some of its time.
    const inHandshake = this.#protocol === undefined && this.#socket.bytesRead > 0;
    const left = this.#drainTimeout - (inHandshake ? 0 : performance.now() - this.#since);
    this.#awaitFor(Math.max(0, left));
  }

  destroy(): void {
    (this.#protocol ?? this.#socket).destroy();
  }

  #awaitFor(timeout: number): void {
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(() => this.#stopAwaiting(), timeout);
  }

  #stopAwaiting(): void {
    if (!this.#awaitingRequest) return;
    this.#awaitingRequest = false;
    if (this.#deadline === undefined) return;
    clearTimeout(this.#deadline);
    // A handler may be the caller, and HTTP/2 may have more requests in the same read.
    void afterPoll().then(() => this.#drainNow());
  }

  #drainNow(): void {
    if (this.#protocol === undefined) this.destroy();
    else this.#protocol.drain();
  }

  #closed(): void {
    clearTimeout(this.#deadline);
    this.#listener.remove(this);
  }
}
