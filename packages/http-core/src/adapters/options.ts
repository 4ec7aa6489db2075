import { HOST_RULES, type HostOptions, type HostSettings, hostSettings } from '../host/settings.ts';
import { misuse } from '../model/codes.ts';
import type { Logger } from '../model/logger.ts';
import type { Handler } from '../model/request.ts';
import { type Rules, is } from '../options.ts';

/** The options that every adapter takes. */
export interface AdapterOptions extends HostOptions {
  /** Becomes `request.connection.closing`. Abort it when the host begins to stop, so that long-lived replies end. */
  readonly closing?: AbortSignal | undefined;
}

export const ADAPTER_RULES: Rules<AdapterOptions> = {
  ...HOST_RULES,
  closing: is.having('an AbortSignal', 'addEventListener', 'throwIfAborted'),
};

/** What all connections through one adapter share. */
export interface AdapterListener {
  readonly id: string;
  readonly closing: AbortSignal;
  readonly logger: Logger;
  readonly settings: HostSettings;
}

let created = 0;

export function createListener(kind: 'node' | 'fetch', options: AdapterOptions): AdapterListener {
  const settings = hostSettings(options);
  const closing = options.closing ?? new AbortController().signal;
  return { id: `${kind}-${++created}`, closing, logger: settings.logger, settings };
}

export function checkHandler(owner: string, handler: Handler | ((request: Request) => unknown)): void {
  if (typeof handler === 'function') return;
  throw misuse('INVALID_OPTION', `${owner}: the handler must be a function, not ${typeof handler}`);
}
