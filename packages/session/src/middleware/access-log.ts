import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Connection, HttpError, HttpRequest, Logger, Middleware } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { type AccessEntry, combinedLine, isoTime, jsonLine } from './log-format.ts';
import { LogWriter } from './log-writer.ts';
import { SecretMasker } from './secrets.ts';

export interface AccessLogOptions {
  /** The default is `'combined'`. */
  readonly format?: 'combined' | 'json' | undefined;
  /** Where lines go. The default is stdout. */
  readonly stream?: { write(line: string): unknown; readonly writableLength?: number } | undefined;
  /** Takes each entry at level `info`, in place of `format` and `stream`. */
  readonly logger?: Logger | undefined;
  /** Request fields to add to each entry. The combined format has no place for them. */
  readonly headers?: readonly string[] | undefined;
  /** Names of query parameters and fields to mask, beyond the usual ones. */
  readonly secrets?: readonly string[] | undefined;
  /** Gives the entry to write in place of this one, or `false` for none. It may change the entry instead. */
  readonly mask?: ((entry: AccessEntry) => AccessEntry | false | void) | undefined;
  /** Names the user. It is asked when the exchange has ended, so `request.user` is set. */
  readonly user?: ((request: HttpRequest) => string | number | undefined) | undefined;
  /** Also logs what any server in this process refuses before a handler. A signal does so until it fires. */
  readonly refused?: boolean | AbortSignal | undefined;
  /** Lines are dropped, with a warning, while `stream` holds more bytes than this. The default is 16 MiB. */
  readonly maxQueueSize?: number | undefined;
}

const RULES: Rules<AccessLogOptions> = {
  format: is.oneOf('combined', 'json'),
  stream: is.having('a stream with a write method', 'write'),
  logger: is.logger,
  headers: is.listOf(is.string),
  secrets: is.listOf(is.string),
  mask: is.function,
  user: is.function,
  refused: is.either(is.boolean, is.having('an AbortSignal', 'throwIfAborted')),
  maxQueueSize: is.limit,
};
const REFUSED = 'quayside:request:refused';
/** What nginx logs for a client that left before the reply began. */
const CLIENT_LEFT = 499;

/**
 * Writes a line when each exchange has ended, in whatever way. Put it first, after `trustProxies`.
 *
 * @example
 * app.use(accessLog({ format: 'json', secrets: ['invite'] }));
 */
export function accessLog(options: AccessLogOptions = {}): Middleware {
  checkOptions('accessLog()', options, RULES);
  const { headers, mask, user, refused = false } = options;
  const secrets = new SecretMasker(options.secrets ?? []);
  const write = writerFor(options);
  const log = (entry: AccessEntry): void => {
    const masked = mask?.(entry) ?? entry;
    if (masked !== false) write(masked);
  };
  if (refused !== false) logRefusals(log, refused === true ? undefined : refused);

  return (request, next) => {
    const time = Date.now();
    const start = performance.now();
    request.onDone(({ status, bytes, aborted }) => {
      const field = (name: string): string | undefined => {
        const value = request.headers.get(name);
        return value === null ? undefined : secrets.maskField(name, value);
      };
      log({
        time: isoTime(time),
        clientAddress: request.clientAddress,
        user: user?.(request)?.toString(),
        method: request.method,
        host: request.host,
        target: secrets.maskUrl(request.target),
        version: request.version,
        status: status || CLIENT_LEFT,
        bytes,
        duration: Math.round((performance.now() - start) * 1000) / 1000,
        aborted,
        referer: field('referer'),
        userAgent: field('user-agent'),
        headers: headers && pick(headers, field),
      });
    });
    return next(request);
  };
}

function pick(names: readonly string[], read: (name: string) => string | undefined): Record<string, string> {
  const picked: Record<string, string> = {};
  for (const name of names) {
    const value = read(name);
    if (value !== undefined) picked[name.toLowerCase()] = value;
  }
  return picked;
}

function writerFor(options: AccessLogOptions): (entry: AccessEntry) => void {
  const { logger, format, maxQueueSize = 16 * 1024 * 1024 } = options;
  if (logger !== undefined) {
    if (format !== undefined || options.stream !== undefined) {
      throw misuse('INVALID_OPTION', 'accessLog(): option "logger" replaces "format" and "stream"');
    }
    // A logger stamps its own time, under the same name.
    return ({ time: _time, ...entry }) => logger.info(entry, 'request');
  }
  const { stream = process.stdout } = options;
  const toLine = format === 'json' ? jsonLine : combinedLine;
  const writer = new LogWriter(stream, maxQueueSize);
  return (entry) => writer.write(toLine(entry));
}

interface RefusedRequestMessage {
  readonly connection: Connection;
  readonly error: HttpError;
  readonly request?: HttpRequest | undefined;
}

function logRefusals(log: (entry: AccessEntry) => void, signal: AbortSignal | undefined): void {
  if (signal?.aborted) return;
  const onRefusal = (message: unknown): void => {
    const { connection, error, request } = message as RefusedRequestMessage;
    // A request that was refused for its body has been through the middleware, and is logged there.
    if (request !== undefined) return;
    try {
      log({
        time: new Date().toISOString(),
        clientAddress: connection.remoteAddress,
        status: error.status,
        bytes: 0,
        duration: 0,
        aborted: false,
        refused: error.code,
      });
    } catch (failure) {
      // What a subscriber throws is an uncaught exception, and any client can cause a refusal.
      process.emitWarning(`The access log failed on a refused request: ${String(failure)}`);
    }
  };
  subscribe(REFUSED, onRefusal);
  signal?.addEventListener('abort', () => unsubscribe(REFUSED, onRefusal), { once: true });
}
