import { HOST_RULES, type HostOptions, type HostSettings, hostSettings } from '@quayside/http-core/host';
import { type Rules, is, withDefaults } from '@quayside/http-core/options';
import { PARSER_LIMITS, PARSER_RULES, type ParserLimits } from '@quayside/http-core/wire';

interface Tuning extends ParserLimits {
  /** From the first byte of a request to the end of its head. */
  readonly headersTimeout: number;
  /** Silence within a body. */
  readonly bodyTimeout: number;
  /** Silence between requests. */
  readonly keepAliveTimeout: number;
  /** How long a client may take none of the bytes that wait for it. */
  readonly sendTimeout: number;
  /** How long a reply may take after the client's FIN, before `request.signal` aborts. */
  readonly halfCloseTimeout: number;
  /** From the call of a handler to the head of its reply. */
  readonly handlerTimeout: number;
  /** How long unwanted input is read and dropped, so that the client can read its reply. */
  readonly lingerTimeout: number;
  /** How long `close()` waits before it destroys what is left. */
  readonly shutdownTimeout: number;
  /** The most of an unread body that is dropped to keep its connection. */
  readonly maxDrainSize: number;
  readonly maxConnections: number;
  /** How many requests of one connection may wait for their replies before reading pauses. */
  readonly maxPipeline: number;
  /** How many HTTP/2 streams of one connection may be open at once. */
  readonly maxHttp2Streams: number;
  /** How many bytes of uploads an HTTP/2 client may send ahead of the handlers. Its streams share them. */
  readonly http2WindowSize: number;
  /** How many bytes may wait, in either direction, before reading pauses. */
  readonly highWaterMark: number;
  /** `false` keeps to Node's public stream API, at some cost in speed. */
  readonly directIo: boolean;
}

/** What holds for all listeners of a server. docs/server.md gives the defaults. */
export type ServerOptions = HostOptions & { readonly [Name in keyof Tuning]?: Tuning[Name] | undefined };

export interface Settings extends Tuning {
  readonly host: HostSettings;
}

const DEFAULTS: Tuning = {
  ...PARSER_LIMITS,
  headersTimeout: 30_000,
  bodyTimeout: 30_000,
  keepAliveTimeout: 75_000,
  sendTimeout: 30_000,
  halfCloseTimeout: 1000,
  handlerTimeout: Infinity,
  lingerTimeout: 5000,
  shutdownTimeout: 10_000,
  maxDrainSize: 256 * 1024,
  maxConnections: 65_536,
  maxPipeline: 32,
  maxHttp2Streams: 128,
  http2WindowSize: 2 * 1024 * 1024,
  highWaterMark: 64 * 1024,
  directIo: true,
};

export const DEADLINE = is.either(is.duration, is.oneOf(0));

export const SERVER_RULES: Rules<ServerOptions> = {
  ...HOST_RULES,
  ...PARSER_RULES,
  headersTimeout: is.timeout,
  bodyTimeout: is.timeout,
  keepAliveTimeout: is.timeout,
  sendTimeout: is.timeout,
  halfCloseTimeout: is.timeout,
  handlerTimeout: is.timeout,
  lingerTimeout: is.duration,
  shutdownTimeout: DEADLINE,
  maxDrainSize: is.limit,
  maxConnections: is.either(is.integer(1), is.oneOf(Infinity)),
  maxPipeline: is.integer(1),
  maxHttp2Streams: is.integer(1, 2 ** 31 - 1),
  http2WindowSize: is.integer(65_535, 2 ** 31 - 1),
  highWaterMark: is.integer(1),
  directIo: is.boolean,
};

export function resolveSettings(options: ServerOptions): Settings {
  return { ...withDefaults(DEFAULTS, options), host: hostSettings(options) };
}

/** How often the clock must tick for the shortest timeout to be kept closely. */
export function tickInterval(settings: Settings): number {
  const { headersTimeout, bodyTimeout, keepAliveTimeout, sendTimeout, handlerTimeout, lingerTimeout } =
    settings;
  const shortest = Math.min(
    headersTimeout,
    bodyTimeout,
    keepAliveTimeout,
    sendTimeout,
    handlerTimeout,
    lingerTimeout,
  );
  return Math.max(5, Math.min(250, shortest / 10));
}
