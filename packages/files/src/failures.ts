import { type HttpRequest, type Reply, discardBody } from '@quayside/http-core';
import { FileError } from './errors.ts';
import { hookOnce } from './hooks.ts';
import type { Settings } from './settings.ts';

/** Takes an error past the logger and the hook, and on to the host. */
export class Failures {
  readonly #settings: Settings;
  readonly #inHook = new WeakSet<object>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Gives the hook's reply, or throws. */
  async answer(error: unknown, request: HttpRequest, path: string): Promise<Reply> {
    const own = await this.#report(error, request, path);
    if (own !== undefined) return own;
    throw this.#forHost(error);
  }

  /** For a body that breaks. It is too late for the hook's reply, so this gives what to throw. */
  async broke(error: unknown, request: HttpRequest, path: string): Promise<unknown> {
    discardBody((await this.#report(error, request, path))?.body ?? null);
    return this.#forHost(error);
  }

  async #report(error: unknown, request: HttpRequest, path: string): Promise<Reply | undefined> {
    const { logger, onError } = this.#settings;
    if (error instanceof FileError) {
      logger?.[error.status >= 500 ? 'error' : 'debug']({ err: error, path }, error.message);
    }
    return onError && hookOnce(this.#inHook, request, () => onError(error, request, path));
  }

  // A host logs a 5xx that has a cause, so one that our logger has had goes on without it.
  #forHost(error: unknown): unknown {
    const { errorDetail, logger } = this.#settings;
    return error instanceof FileError ? error.disclose(errorDetail, { keepCause: !logger }) : error;
  }
}
