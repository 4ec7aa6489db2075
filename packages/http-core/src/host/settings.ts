import { type Logger, stderrLogger } from '../model/logger.ts';
import type { Answer, BodyLimits, HttpRequest } from '../model/request.ts';
import { type Rules, is, withDefaults } from '../options.ts';

/**
 * Sees whatever a handler throws, and whatever fails while a reply is sent. An answer replaces the
 * default reply, unless the head has already gone.
 */
export type ErrorHook = (error: unknown, request: HttpRequest) => Answer | void | Promise<Answer | void>;

/** The options that every host takes. */
export interface HostOptions {
  readonly maxBodySize?: number | undefined;
  readonly maxStreamSize?: number | undefined;
  readonly maxDepth?: number | undefined;
  readonly onError?: ErrorHook | undefined;
  readonly logger?: Logger | undefined;
}

export interface HostSettings {
  readonly limits: BodyLimits;
  readonly onError: ErrorHook | undefined;
  readonly logger: Logger;
  /** False when there is a hook and no logger: the hook has then taken over from stderr. */
  readonly logsErrors: boolean;
}

export const HOST_RULES: Rules<HostOptions> = {
  maxBodySize: is.limit,
  maxStreamSize: is.limit,
  maxDepth: is.integer(1),
  onError: is.function,
  logger: is.logger,
};

const DEFAULT_LIMITS: BodyLimits = { maxBodySize: 10 * 1024 * 1024, maxStreamSize: Infinity, maxDepth: 128 };

export function hostSettings(options: HostOptions): HostSettings {
  const { onError, logger } = options;
  return {
    limits: withDefaults(DEFAULT_LIMITS, options),
    onError,
    logger: logger ?? stderrLogger,
    logsErrors: logger !== undefined || onError === undefined,
  };
}
