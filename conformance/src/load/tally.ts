import type { EventEmitter } from 'node:events';
import { createHistogram } from 'node:perf_hooks';
import { quote } from '../wire/visible.ts';

export interface Figures {
  seconds: number;
  replies: number;
  /** Replies per second. */
  rate: number;
  /** In ms. */
  latency: { p50: number; p90: number; p99: number; max: number };
  errors: { total: number; connection: number; status: number; body: number };
  /** The first error of each kind, in words. */
  examples: Partial<Record<ErrorKind, string>>;
}

type ErrorKind = 'connection' | 'status' | 'body';

/**
 * Counts what autocannon's clients see. Its own totals will not do for a gate: it reconnects without a word
 * when a server drops a request, and from then on pairs each reply with the start of an earlier request.
 */
export class Tally {
  readonly #start = performance.now();
  readonly #microseconds = createHistogram();
  readonly #errors = { total: 0, connection: 0, status: 0, body: 0 };
  readonly #examples: Figures['examples'] = {};
  #lastStatusWasGood = true;

  watch(client: EventEmitter, pipelining: number): void {
    let sentAt: number[] = [];
    let mayClose = false;
    let cause: string | undefined;

    client.on('request', () => {
      // A full pipeline takes another request only when the client has reconnected.
      if (sentAt.length === pipelining) {
        if (!mayClose) this.#count('connection', cause ?? 'closed or timed out with a request unanswered');
        [sentAt, mayClose, cause] = [[], false, undefined];
      }
      sentAt.push(performance.now());
    });
    client.on('connError', (error: Error) => (cause = error.message));
    client.on(
      'headers',
      ({ shouldKeepAlive }: { shouldKeepAlive: boolean }) => (mayClose = !shouldKeepAlive),
    );
    client.on('response', (status: number) => {
      const now = performance.now();
      this.#microseconds.record(Math.max(1, Math.round((now - (sentAt.shift() ?? now)) * 1000)));
      this.#lastStatusWasGood = status < 400;
      if (status >= 400) this.#count('status', `status ${status}`);
    });
  }

  /** For the reply that was just counted. One with a bad status is not counted twice. */
  wrongBody(body: string): void {
    if (this.#lastStatusWasGood) this.#count('body', quote(body));
  }

  figures(): Figures {
    const seconds = Math.round(performance.now() - this.#start) / 1000;
    const replies = this.#microseconds.count;
    const at = (percentile: number) => this.#microseconds.percentile(percentile) / 1000;
    return {
      seconds,
      replies,
      rate: Math.round((10 * replies) / seconds) / 10,
      latency: { p50: at(50), p90: at(90), p99: at(99), max: at(100) },
      errors: { ...this.#errors },
      examples: this.#examples,
    };
  }

  #count(kind: ErrorKind, example: string): void {
    this.#errors[kind]++;
    this.#errors.total++;
    this.#examples[kind] ??= example;
  }
}
