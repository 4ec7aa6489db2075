import { Deadline, Stopwatch, type Tick } from '@quayside/http-core/timing';
import type { Settings } from '../connection/settings.ts';
import type { PipelinedRequest } from './pipelined-request.ts';

/** What a connection waits for from its client. An `unread body` is one that is dropped as it arrives. */
export type Wait = 'request' | 'head' | 'body' | 'unread body' | 'fin';

/** Tells a connection which of its timeouts have passed. `override` is `request.connection.timeout`. */
export class Timeouts {
  /** Whether `halfCloseTimeout` has passed since the client's FIN. */
  clientGaveUp = false;
  readonly #settings: Settings;
  readonly #reading = new Stopwatch<Wait>();
  readonly #sending = new Stopwatch<true>();
  #halfClose: Deadline | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Whether the client has been awaited for too long while `progress` stood still. */
  readExpired(
    wait: Wait | undefined,
    progress: number,
    override: number | undefined,
    tick: Tick,
  ): wait is Wait {
    const waited = this.#reading.elapsed(wait, progress, tick);
    const { keepAliveTimeout, headersTimeout, bodyTimeout, lingerTimeout } = this.#settings;
    if (wait === 'request') return waited >= (override ?? keepAliveTimeout);
    if (wait === 'body') return waited >= (override ?? bodyTimeout);
    return wait !== undefined && waited >= (wait === 'head' ? headersTimeout : lingerTimeout);
  }

  /** Whether bytes have been `owed` for too long while the count of those `sent` stood still. */
  sendExpired(owed: boolean, sent: number, override: number | undefined, tick: Tick): boolean {
    // A handler can lift the timeout for a client that is there, but not for one that has gone.
    const lifted = override === Infinity && this.clientGaveUp;
    const limit = override === undefined || lifted ? this.#settings.sendTimeout : override;
    return this.#sending.elapsed(owed || undefined, sent, tick) >= limit;
  }

  /** The requests whose handlers have passed `handlerTimeout`. */
  lateHandlers(pipeline: readonly PipelinedRequest[], tick: Tick): PipelinedRequest[] {
    return pipeline.filter((request) => {
      if (request.stage === 'parsed' || !request.exchange.handling) return false;
      return (request.stopwatch ??= new Stopwatch()).elapsed(true, 0, tick) >= this.#settings.handlerTimeout;
    });
  }

  /** The client has sent a FIN. The signals of what is still in the pipeline after `halfCloseTimeout` are aborted. */
  halfClosed(pipeline: readonly PipelinedRequest[]): void {
    this.#halfClose = new Deadline(globalThis, this.#settings.halfCloseTimeout, () => {
      this.clientGaveUp = true;
      // A copy, since a listener of one signal may end its reply.
      for (const request of pipeline.slice()) request.exchange.abortSignal();
    });
  }

  cancel(): void {
    this.#halfClose?.cancel();
  }
}
