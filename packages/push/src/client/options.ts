import type { Logger } from '@quayside/http-core';
import { isToken } from '@quayside/http-core/fields';
import { checkOptions, is, withDefaults, type Rules } from '@quayside/http-core/options';
import type { Dispatcher } from 'undici';
import { isBody, type RequestBody } from './body.ts';
import { EventClientError } from './errors.ts';
import { parseTarget, type Target } from './target.ts';

/** A value, or a function that gives it afresh for each attempt. */
export type Computed<Value> = Value | (() => Value | Promise<Value>);

export type HeaderList =
  | Readonly<Record<string, string | readonly string[] | undefined>>
  | Iterable<readonly [name: string, value: string]>;

export type Credentials = { username: string; password: string } | { bearer: Computed<string> };

export interface ConnectOptions {
  /** Laid over the client's own headers, for this call and the automatic reconnects that follow it. */
  headers?: Computed<HeaderList>;
}

export interface EventClientOptions {
  /** GET, or POST when there is a body. */
  method?: string;
  /** Read once and kept, so that it can be sent again. A plain object or an array goes as JSON. */
  body?: RequestBody;
  headers?: Computed<HeaderList>;
  /** Basic or Bearer credentials. They replace those of the URL. */
  auth?: Credentials;
  /** Default `quayside-push`. */
  userAgent?: string;
  /** The id to resume from. */
  lastEventId?: string;
  /** Decode the data of each event as JSON. Default false. */
  json?: boolean;
  /** Ask for a compressed stream. Default true. */
  compress?: boolean;
  /** Connect without waiting for `connect()` or a loop. Default true. */
  autoConnect?: boolean;
  /** Connect again when the stream drops or ends. Default true for GET, and otherwise false. */
  reconnect?: boolean;
  /** The pause before reconnecting, in ms, until the server sends `retry`. Default 2000. */
  reconnectInterval?: number;
  /** What each failure in a row multiplies the pause by. Default 2. */
  backoffFactor?: number;
  /** Where back-off stops, in ms. Default 30000. */
  maxReconnectInterval?: number;
  /** Lengthens each pause by a random share of it, up to this one. From 0 to 1, default 0. */
  jitter?: number;
  /** How many attempts in a row may follow a failure. Default Infinity. */
  maxRetries?: number;
  /** Statuses after which to try again, such as 503. Default none. */
  retryStatuses?: readonly number[];
  /** From the start of an attempt to the head of the stream, in ms. Default 15000. */
  connectTimeout?: number;
  /** The longest silence on an open stream, in ms. Default 60000. */
  idleTimeout?: number;
  /** Default 10. */
  maxRedirects?: number;
  /** In bytes, after decompression. Default 16 MiB. */
  maxEventSize?: number;
  /** Warn when connecting, or receiving one event, takes longer than this many ms. Default 5000. */
  slowThreshold?: number;
  /** Warn when a transfer of over a second moves fewer bytes a second than this. Default 1024. */
  minThroughput?: number;
  /** An undici dispatcher, for TLS options or a proxy. The client never closes it. */
  dispatcher?: Pick<Dispatcher, 'dispatch'>;
  signal?: AbortSignal;
  logger?: Logger;
}

const DEFAULTS = {
  userAgent: 'quayside-push',
  json: false,
  compress: true,
  autoConnect: true,
  reconnectInterval: 2000,
  backoffFactor: 2,
  maxReconnectInterval: 30_000,
  jitter: 0,
  maxRetries: Infinity,
  retryStatuses: [] as readonly number[],
  connectTimeout: 15_000,
  idleTimeout: 60_000,
  maxRedirects: 10,
  maxEventSize: 16 * 1024 * 1024,
  slowThreshold: 5000,
  minThroughput: 1024,
};

export type Settings = EventClientOptions &
  typeof DEFAULTS & { target: Target; method: string; reconnect: boolean };

const between = (least: number, most: number) =>
  is.rule(
    `a number from ${least} to ${most}`,
    (value) => typeof value === 'number' && value >= least && value <= most,
  );

const headers = is.rule(
  'an object, a list of pairs, or a function that gives one',
  (value) => typeof value === 'function' || (typeof value === 'object' && value !== null),
);

function isCredentials(value: unknown): boolean {
  const { bearer, username, password, ...others } = Object(value) as Record<string, unknown>;
  if (Object.keys(others).length > 0) return false;
  if (bearer === undefined) {
    // RFC 7617 §2: the first colon ends the user's name.
    return typeof username === 'string' && !username.includes(':') && typeof password === 'string';
  }
  return (is.string.accepts(bearer) || is.function.accepts(bearer)) && (username ?? password) === undefined;
}

export const RULES: Rules<EventClientOptions> = {
  method: is.rule(
    'an HTTP method other than CONNECT',
    (value) => isToken(value) && value.toUpperCase() !== 'CONNECT',
  ),
  body: is.rule('a string, bytes, a form, a Blob, an async iterable, a plain object or an array', isBody),
  headers,
  auth: is.rule('{ username, password } with no colon in the name, or { bearer }', isCredentials),
  userAgent: is.string,
  lastEventId: is.rule(
    'a string with no line break or NUL',
    (value) => typeof value === 'string' && !/[\0\r\n]/.test(value),
  ),
  json: is.boolean,
  compress: is.boolean,
  autoConnect: is.boolean,
  reconnect: is.boolean,
  reconnectInterval: is.either(is.oneOf(0), is.duration),
  backoffFactor: between(1, 100),
  maxReconnectInterval: is.duration,
  jitter: between(0, 1),
  maxRetries: is.limit,
  retryStatuses: is.listOf(is.integer(400, 599)),
  connectTimeout: is.timeout,
  idleTimeout: is.timeout,
  maxRedirects: is.integer(0),
  maxEventSize: is.limit,
  slowThreshold: is.timeout,
  minThroughput: is.integer(0),
  dispatcher: is.having('an undici dispatcher', 'dispatch'),
  signal: is.having('an AbortSignal', 'addEventListener', 'throwIfAborted'),
  logger: is.logger,
};

export function resolveSettings(url: string | URL, options: EventClientOptions): Settings {
  const target = parseTarget(url);
  checkOptions('connectEvents()', options, RULES);
  const method = options.method?.toUpperCase() ?? (options.body === undefined ? 'GET' : 'POST');
  const reconnect = options.reconnect ?? method === 'GET';
  if (options.auth === undefined && target.credentials?.username.includes(':')) {
    throw new EventClientError('INVALID_URL', 'connectEvents(): the user name in the URL holds a colon');
  }
  return { ...options, ...withDefaults(DEFAULTS, options), target, method, reconnect };
}

export function checkConnectOptions(owner: string, options: ConnectOptions): void {
  checkOptions(owner, options, { headers });
}
