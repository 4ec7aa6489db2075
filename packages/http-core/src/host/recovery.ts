import { HttpError, isHttpError } from '../model/http-error.ts';
import { toReply } from '../model/invoke.ts';
import { type Logger, logSafely } from '../model/logger.ts';
import type { Reply } from '../model/reply.ts';
import type { HttpRequest } from '../model/request.ts';
import type { ErrorHook, HostSettings } from './settings.ts';

export const INTERNAL_ERROR = new HttpError(500).toReply();

/** Turns a throw into a reply. It neither throws nor rejects, and never shows the client a cause. */
export function recover(
  error: unknown,
  request: HttpRequest,
  settings: HostSettings,
): Reply | Promise<Reply> {
  const expected = isHttpError(error) && (error.status < 500 || error.cause === undefined);
  if (!expected && settings.logsErrors) log(error, request, 'A request failed');
  return settings.onError === undefined
    ? defaultReply(error, request)
    : runHook(settings.onError, error, request);
}

async function runHook(hook: ErrorHook, error: unknown, request: HttpRequest): Promise<Reply> {
  try {
    return toReply((await hook(error, request)) ?? undefined, request) ?? defaultReply(error, request);
  } catch (thrown) {
    if (!isHttpError(thrown)) log(thrown, request, 'The error hook failed');
    return defaultReply(thrown, request);
  }
}

function defaultReply(error: unknown, request: HttpRequest): Reply {
  try {
    return isHttpError(error) ? error.toReply() : INTERNAL_ERROR;
  } catch (thrown) {
    log(thrown, request, 'An HttpError could not be sent');
    return INTERNAL_ERROR;
  }
}

// The query stays out of the log, since it may hold a secret.
export function log(err: unknown, { logger, method, originalPath }: HttpRequest, message: string): void {
  logSafely(logger, 'error', { err, method, path: originalPath }, message);
}

/** Runs a user's clean-up, whose failure must stop neither the next one nor the process. */
export function runCleanUp(callback: () => unknown, logger: Logger): void {
  const report = (err: unknown): void => logSafely(logger, 'error', { err }, 'A clean-up callback failed');
  try {
    const result = callback();
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}
