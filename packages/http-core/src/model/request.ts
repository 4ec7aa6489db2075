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
  /** The pattern that matched. */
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
  /** Empty until the body has been read to its end. */
  readonly trailers: Fields;
  readonly limits: BodyLimits;

  /** Aborted when the client has gone. */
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
  /** The same request, seen differently. The body, `state`, `user` and `signal` are shared. */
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
