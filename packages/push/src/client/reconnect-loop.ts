import { setTimeout as sleep } from 'node:timers/promises';
import { ConnectAttempt, type OpenedStream } from './attempt.ts';
import type { Backoff } from './backoff.ts';
import { EventClientError } from './errors.ts';
import type { ClientContext } from './exchange.ts';
import type { ConnectOptions } from './options.ts';
import type { RequestBuilder } from './request.ts';
import type { StreamReader } from './stream-reader.ts';

export interface ReconnectContext extends ClientContext {
  requests: RequestBuilder;
  reader: StreamReader;
  backoff: Backoff;
}

export interface ReconnectHooks {
  onConnecting(): void;
  onOpen(opened: OpenedStream): void;
  /** An attempt is over, and another will follow. */
  onWaiting(error: EventClientError | undefined): void;
}

/**
 * Connects, reads, waits and connects again. Being one sequential loop, it never has more than one
 * connection or one timer. Any listener may stop it, so it looks at its signal after calling out.
 */
export class ReconnectLoop {
  readonly #context: ReconnectContext;
  readonly #hooks: ReconnectHooks;
  readonly #options: ConnectOptions;
  readonly #stopping = new AbortController();
  #attempt: ConnectAttempt | undefined;

  constructor(context: ReconnectContext, hooks: ReconnectHooks, options: ConnectOptions) {
    this.#context = context;
    this.#hooks = hooks;
    this.#options = options;
  }

  /** Settles when there is to be no further attempt. After `stop`, how it settles means nothing. */
  async untilEnd(): Promise<'ended' | OpenedStream> {
    const { backoff, reporter } = this.#context;
    const { signal } = this.#stopping;
    backoff.reset();
    for (;;) {
      this.#hooks.onConnecting();
      signal.throwIfAborted();
      const outcome = await this.#tryOnce();
      signal.throwIfAborted();
      if (outcome && !(outcome instanceof EventClientError)) return outcome;

      const retry = backoff.next(outcome);
      if (!retry) return 'ended';
      this.#hooks.onWaiting(outcome);
      signal.throwIfAborted();
      const message = `${outcome?.message ?? 'The stream ended'}; trying again in ${retry.delay} ms`;
      const details = { attempt: retry.attempt, delay: retry.delay, err: outcome };
      reporter.log(outcome ? 'warn' : 'debug', message, details, reporter.emit('retry', retry));
      await sleep(retry.delay, undefined, { signal });
    }
  }

  stop(): void {
    this.#stopping.abort();
    this.#attempt?.close();
  }

  /** Gives a 204, or what went wrong, or nothing for a stream that ended in good order. */
  async #tryOnce(): Promise<OpenedStream | EventClientError | undefined> {
    const { requests, reader, backoff } = this.#context;
    const { signal } = this.#stopping;
    const attempt = (this.#attempt = new ConnectAttempt(this.#context));
    try {
      // The caller's functions run a turn later, when the attempt can be stopped by them too.
      const request = Promise.resolve().then(() => requests.build(reader.lastEventId, this.#options.headers));
      const opened = await attempt.open(request);
      signal.throwIfAborted();
      if (!opened.body) return opened;
      backoff.reset();
      this.#hooks.onOpen(opened);
      await reader.read(opened.body, signal);
      return undefined;
    } catch (error) {
      if (error instanceof EventClientError) return error;
      throw error;
    } finally {
      attempt.close();
    }
  }
}
