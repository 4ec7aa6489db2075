import { type HttpRequest, type Reply, discardBody } from '@quayside/http-core';
import { FileError } from './errors.ts';
import { runHookOnce } from './hooks.ts';
import type { FilesSettings } from './config/settings.ts';

/** Logs an error and offers it to the `onError` hook. If the hook gives no reply, the error goes on to the host. */
export class FileErrorReporter {
  readonly #settings: FilesSettings;
  readonly #inHook = new WeakSet<object>();

  constructor(settings: FilesSettings) {
    this.#settings = settings;
  }

  /** Gives the hook's reply, or throws. */
  async answer(error: unknown, request: HttpRequest, path: string): Promise<Reply> {
    const hookAnswer = await this.#report(error, request, path);
    if (hookAnswer !== undefined) return hookAnswer;
    throw this.#forHost(error);
  }

  /** For an error after the head was sent. It is too late for the hook's reply, so this gives the error to throw. */
  async reportBodyError(error: unknown, request: HttpRequest, path: string): Promise<unknown> {
    discardBody((await this.#report(error, request, path))?.body ?? null);
    return this.#forHost(error);
  }

  async #report(error: unknown, request: HttpRequest, path: string): Promise<Reply | undefined> {
    const { logger, onError } = this.#settings;
    if (error instanceof FileError) {
      logger?.[error.status >= 500 ? 'error' : 'debug']({ err: error, path }, error.message);
    }
    return onError && runHookOnce(this.#inHook, request, () => onError(error, request, path));
  }

  // A host logs each 5xx that has a cause. If our logger has logged it, drop the cause so it is not logged twice.
  #forHost(error: unknown): unknown {
    const { errorDetail, logger } = this.#settings;
    return error instanceof FileError ? error.disclose(errorDetail, { keepCause: !logger }) : error;
  }
}
