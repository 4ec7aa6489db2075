import { ERRORS, EventClientError } from './errors.ts';
import type { Settings } from './options.ts';
import type { Retry } from './types.ts';

const LONGEST_TIMER = 2 ** 31 - 1;

/** Back-off grows from at least this, or `retry: 0` would hammer a server that is down. */
const LEAST_BASE = 10;

/** Decides whether and when to connect again. */
export class Backoff {
  readonly #settings: Settings;
  #attempt = 0;
  /** The server's `retry` replaces it. */
  interval: number;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.interval = settings.reconnectInterval;
  }

  reset(): void {
    this.#attempt = 0;
  }

  /** The next attempt, or `undefined` for a good end. Throws the error with which to give up. */
  next(error: EventClientError | undefined): Retry | undefined {
    const { reconnect, maxRetries, retryStatuses } = this.#settings;
    const mayRetry = reconnect && maxRetries > 0;
    if (!error) return mayRetry ? this.#plan(error) : undefined;

    const transient = ERRORS[error.code] === 'transient' || retryStatuses.includes(error.status ?? 0);
    if (!mayRetry || !transient) throw error;
    if (this.#attempt < maxRetries) return this.#plan(error);
    const message = `Gave up at maxRetries, ${maxRetries}. ${error.message}`;
    throw new EventClientError('RETRIES_EXHAUSTED', message, { cause: error });
  }

  #plan(error: EventClientError | undefined): Retry {
    const { backoffFactor, maxReconnectInterval, jitter } = this.#settings;
    const failures = this.#attempt++;
    const grown = failures === 0 ? 0 : Math.max(this.interval, LEAST_BASE) * backoffFactor ** failures;
    // The cap limits our back-off, and never shortens what the server asked for.
    const pause = Math.max(this.interval, Math.min(grown, maxReconnectInterval), retryAfter(error));
    const delay = Math.min(Math.round(pause * (1 + jitter * Math.random())), LONGEST_TIMER);
    return { attempt: this.#attempt, delay, error };
  }
}

/** RFC 9110 §10.2.3, in ms. */
function retryAfter(error: EventClientError | undefined): number {
  const value = error?.headers?.get('retry-after') ?? '';
  return /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now() || 0;
}
