import type { ServerHttp2Session } from 'node:http2';
import { Stopwatch, type Tick } from '@quayside/http-core/timing';

/** How the content of all streams moves on one connection. Heads, PINGs and other frames do not count. */
export class Traffic {
  /** Bytes of replies that have left. */
  sent = 0;
  /** Bytes of request bodies that have arrived. */
  received = 0;
  /** For how long no content has left, as of the last tick. */
  silence = 0;
  readonly #session: ServerHttp2Session;
  readonly #silence = new Stopwatch<true>();
  #pinging = false;
  #awaitingPing: (() => void)[] = [];

  constructor(session: ServerHttp2Session) {
    this.#session = session;
  }

  /** Whether the client's window for the whole connection is open. */
  get hasRoom(): boolean {
    return (this.#session.state.remoteWindowSize ?? 0) > 0;
  }

  tick(tick: Tick): void {
    this.silence = this.#silence.elapsed(true, this.sent, tick);
  }

  /**
   * Calls back once the client has read all that was sent until now, and we have read all that it had sent by then.
   * A client need not answer, and a session that is closing cannot ask, so the caller must bound its wait.
   */
  roundTrip(callback: () => void): void {
    this.#awaitingPing.push(callback);
    this.#ping();
  }

  #ping(): void {
    if (this.#pinging || this.#awaitingPing.length === 0) return;
    const callbacks = this.#awaitingPing.splice(0);
    if (this.#session.closed || this.#session.destroyed) return;
    this.#pinging = true;
    this.#session.ping((error) => {
      this.#pinging = false;
      if (error === null) for (const callback of callbacks) callback();
      this.#ping();
    });
  }
}
