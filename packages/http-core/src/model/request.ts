import type { X509Certificate } from 'node:crypto';
import type { Fields, FieldsInit } from './fields.ts';
import type { Logger } from './logger.ts';
import type { Reply } from './reply.ts';

/** `undefined` means "not mine": the next route is tried. */
export type Answer = Reply | Response | undefined;

export type Handler<P = Params> = (request: HttpRequest<P>) => Answer | Promise<Answer>;

/** Runs the rest of the chain. A `Response` or a throw has already become a `Reply`. */
export type Next = (request: HttpRequest) => Reply | undefined | Promise<Reply | undefined>;

export type Middleware<P = Params> = (request: HttpRequest<P>, next: Next) => Answer | Promise<Answer>;

export type Params = Readonly<Record<string, string>>;

/** What middleware keeps for one exchange. Type it by augmenting this interface. */
export interface RequestState {
  [key: string | symbol]: unknown;
}

/** What handlers keep for one connection. Type it by augmenting this interface. */
export interface ConnectionState {
  [key: string | symbol]: unknown;
}

/** Whom an authenticator recognised. Type it by augmenting this interface. */
export interface User {}

export interface HttpRequest<P = Params> {
  readonly method: string;
  readonly version: '1.0' | '1.1' | '2.0';
  /** The request target exactly as it came. */
  readonly target: string;
  /** The absolute URL that the client asked for. Mounts and rewrites do not change it. */
  readonly url: string;
  readonly scheme: 'http' | 'https';
  /** The host that the client named, with its port if it gave one. */
  readonly host: string;
  /** The prefix that mounts have taken from the path, or `''`. */
  readonly base: string;
  /**
   * The rest of the path: percent-encoded, with unreserved characters decoded and dot segments
   * removed. It begins with `/`, but is `*` for `OPTIONS *` and `''` for CONNECT.
   */
  readonly path: string;
  /** `path` as it was before any mount or rewrite. */
  readonly originalPath: string;
  /** The query with its `?`, still encoded, or `''`. */
  readonly search: string;
  readonly query: URLSearchParams;
  /** The pattern of `base`, such as `/teams/:team`. A mounted handler puts it before a route of its own. */
  readonly baseRoute?: string | undefined;
  /**
   * The whole pattern that matched, such as `/teams/:team/users/:id`. All views of the request share it,
   * so outer middleware can read it after `next`. It is `undefined` where no route took the request.
   */
  readonly route: string | undefined;
  readonly params: P;
  readonly headers: Fields;
  /** The address of the connection's peer, unless middleware that trusts a proxy has replaced it. */
  readonly clientAddress: string | undefined;
  /** The protocols that the client offers to switch to, or `null` where it makes no valid offer. */
  readonly upgrade: string | null;

  /** Whether the head announces any content. */
  readonly hasBody: boolean;
  /** The content as it was sent, still in its coding. It can be read once, or after a whole read. */
  readonly body: AsyncIterable<Uint8Array>;
  /** The content as a stream, decompressed. */
  stream(options?: ReadOptions): AsyncIterable<Uint8Array>;
  /** The whole content, decompressed. It is kept, so whole reads can follow one another. */
  bytes(options?: ReadOptions): Promise<Uint8Array>;
  text(options?: ReadOptions): Promise<string>;
  json(options?: ReadOptions): Promise<unknown>;
  /** A URL-encoded or multipart form. */
  form(options?: ReadOptions): Promise<FormData>;
  /**
   * A multipart form as a stream of parts, for uploads of any size. A part that is not read is skipped.
   *
   * @example
   * for await (const part of request.parts()) await pipeline(part.body, createWriteStream(randomUUID()));
   */
  parts(options?: PartsOptions): AsyncIterable<FormPart>;
  /** Empty until the body has been read to its end. */
  readonly trailers: Fields;
  readonly limits: BodyLimits;

  /** Aborted when the client has gone or has given up, or when `handlerTimeout` has passed. */
  readonly signal: AbortSignal;
  /** Calls back once, in order of registration, when the exchange has ended in any way. */
  onDone(callback: (outcome: Outcome) => unknown): void;
  readonly state: RequestState;
  user: User | undefined;
  readonly connection: Connection;
  /** The logger of the host, or one that writes warnings and errors to stderr. */
  readonly logger: Logger;
  /** What the host makes of a throw: it runs the error hook, logs what is unexpected, and gives the reply. */
  replyToError(error: unknown): Reply | Promise<Reply>;
  /** The same request, seen differently. The body, `state`, `user`, `route` and `signal` are shared. */
  with(changes: RequestChanges): HttpRequest;
}

export interface RequestChanges {
  readonly method?: string | undefined;
  readonly scheme?: 'http' | 'https' | undefined;
  readonly host?: string | undefined;
  readonly base?: string | undefined;
  /** Normalised as the path of a target is. */
  readonly path?: string | undefined;
  readonly search?: string | undefined;
  /** By default, a new `base` has the `route` that is given with it for its pattern, or else itself. */
  readonly baseRoute?: string | undefined;
  /** Names the route on every view of the request. `''` takes the name away. */
  readonly route?: string | undefined;
  readonly params?: Params | undefined;
  /** Each field replaces the one of that name, and `null` removes it. */
  readonly headers?: FieldsInit | undefined;
  readonly clientAddress?: string | undefined;
  readonly limits?: Partial<BodyLimits> | undefined;
}

export interface BodyLimits {
  /** The most bytes of a body that is read whole, before and after decompression. */
  readonly maxBodySize: number;
  /** The same for a body that is streamed. */
  readonly maxStreamSize: number;
  /** The deepest nesting in a parsed body. */
  readonly maxDepth: number;
}

export interface ReadOptions {
  /** `false` leaves the content in its `Content-Encoding`. */
  readonly decompress?: boolean | undefined;
  /** Replaces the size limit for this read. */
  readonly maxSize?: number | undefined;
}

export interface PartsOptions extends ReadOptions {
  /** The most parts, skipped ones included. The default is 10,000. */
  readonly maxParts?: number | undefined;
  /** The most bytes of one part's head. The default is 16 KiB. */
  readonly maxPartHeadSize?: number | undefined;
  /** The most bytes of one part's content. By default only the limit of the whole body holds. */
  readonly maxPartSize?: number | undefined;
}

/** One field or file of a multipart form. Its content can be read until the loop over the parts goes on or ends. */
export interface FormPart {
  readonly name: string;
  /** The client's name for a file, without its folders. It is `''` for a file input that was left empty. */
  readonly filename: string | undefined;
  /** The part's `Content-Type`, or `text/plain` if it has none. */
  readonly type: string;
  readonly headers: Fields;
  /** The content as a stream. It can be read once, and throws if the part is cut short. */
  readonly body: AsyncIterable<Uint8Array>;
  /** The whole content, within `maxBodySize`. */
  bytes(): Promise<Uint8Array>;
  text(): Promise<string>;
}

export interface Outcome {
  /** The status that was sent, or 0 when the exchange ended before any was. */
  readonly status: number;
  /** The bytes of content that were handed over for sending. */
  readonly bytes: number;
  /** Whether the reply was cut short, by either side. */
  readonly aborted: boolean;
}

export interface Connection {
  /** Unique within the process. */
  readonly id: string;
  /** The id of the listener that accepted it. */
  readonly listener: string;
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
  readonly tls: TlsDetails | undefined;
  readonly state: ConnectionState;
  /** Whether the connection will stay open. Set it to `false` to close after the replies that are owed. */
  keepAlive: boolean;
  /** Milliseconds of silence to allow on this connection, in place of the idle, body and send timeouts. */
  timeout: number | undefined;
  /** Fires when the listener or the server begins to stop. All connections of a listener share it. */
  readonly closing: AbortSignal;
  /** Calls back once, in order of registration, however the connection ends. The result withdraws it. */
  onClose(callback: () => unknown): () => void;
  /** Gives the connection's later requests to `handler`, one at a time. The result releases it. */
  pin(handler: Handler): () => void;
}

export interface TlsDetails {
  /** Such as `TLSv1.3`. */
  readonly version: string;
  readonly cipher: string;
  /** The name that the client asked for by SNI. */
  readonly serverName: string | undefined;
  readonly alpn: string | undefined;
  readonly clientCertificate: X509Certificate | undefined;
  /** Whether `clientCertificate` is there and was signed by a trusted authority. */
  readonly authorized: boolean;
}
