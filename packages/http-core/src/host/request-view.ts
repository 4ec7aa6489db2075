import { decodeForm } from '../content/form.ts';
import { decodeJson } from '../content/json.ts';
import { readParts } from '../content/parts.ts';
import { decodeText } from '../content/text.ts';
import { FieldList, type Fields, NO_FIELDS, mergeLines } from '../model/fields.ts';
import type { Logger } from '../model/logger.ts';
import type { Reply } from '../model/reply.ts';
import type {
  BodyLimits,
  Connection,
  FormPart,
  HttpRequest,
  Outcome,
  Params,
  PartsOptions,
  ReadOptions,
  RequestChanges,
  RequestState,
  User,
} from '../model/request.ts';
import { normalizePath } from '../model/target.ts';
import { type Rules, checkOptions, is, withDefaults } from '../options.ts';
import { INTERNAL_ERROR, recover } from './recovery.ts';
import type { RequestContext } from './request-context.ts';

const NO_PARAMS: Params = Object.freeze({});
const READ_RULES: Rules<ReadOptions> = { decompress: is.boolean, maxSize: is.limit };
const PARTS_RULES: Rules<PartsOptions> = {
  ...READ_RULES,
  maxParts: is.limit,
  maxPartHeadSize: is.limit,
  maxPartSize: is.limit,
};

/** One way of seeing a request. It holds what `with()` can change; the context holds the rest. */
export class RequestView implements HttpRequest {
  readonly method: string;
  readonly base: string;
  readonly path: string;
  readonly search: string;
  readonly baseRoute: string;
  /** The same on every view. It is a property, not a getter, so that a spread or a wrapper still has it. */
  route: string | undefined;
  readonly params: Params;
  readonly headers: Fields;
  readonly scheme: 'http' | 'https';
  readonly clientAddress: string | undefined;
  readonly limits: BodyLimits;
  readonly #context: RequestContext;
  readonly #host: string;
  #query: URLSearchParams | undefined;
  /** The views of one request form a ring, along which a new route is passed. */
  #nextView: RequestView = this;

  constructor(context: RequestContext, from?: RequestView, changes?: RequestChanges) {
    this.#context = context;
    if (from === undefined || changes === undefined) {
      const { head, connection } = context;
      this.method = head.method;
      this.base = '';
      this.path = context.path;
      this.search = context.search;
      this.baseRoute = '';
      this.route = undefined;
      this.params = NO_PARAMS;
      this.headers = head.fields;
      this.scheme = context.scheme;
      this.clientAddress = head.clientAddress ?? connection.remoteAddress;
      this.limits = context.settings.limits;
      this.#host = context.host;
      return;
    }
    const { path, headers, limits } = changes;
    this.method = changes.method ?? from.method;
    this.base = changes.base ?? from.base;
    this.path = path === undefined ? from.path : normalizePath(path.startsWith('/') ? path : `/${path}`);
    this.search = changes.search ?? from.search;
    this.baseRoute =
      changes.baseRoute ?? (this.base === from.base ? from.baseRoute : (changes.route ?? this.base));
    this.route = from.route;
    this.params = changes.params ?? from.params;
    this.headers =
      headers === undefined ? from.headers : new FieldList(mergeLines(from.headers.raw, headers));
    this.scheme = changes.scheme ?? from.scheme;
    this.clientAddress = changes.clientAddress ?? from.clientAddress;
    this.limits = limits === undefined ? from.limits : withDefaults(from.limits, limits);
    this.#host = changes.host ?? from.#host;
    // A WebSocket keeps its request for long. Views that it makes must not pile up in the ring.
    if (!context.done) {
      this.#nextView = from.#nextView;
      from.#nextView = this;
    }
    if (changes.route !== undefined) this.#shareRoute(changes.route || undefined);
  }

  with(changes: RequestChanges): HttpRequest {
    return new RequestView(this.#context, this, changes);
  }

  get version(): HttpRequest['version'] {
    return this.#context.head.version;
  }

  get target(): string {
    return this.#context.head.target;
  }

  get host(): string {
    if (this.#host !== '') return this.#host;
    // A request that names no host is for the address that it came to (RFC 9112 §3.3).
    const { localAddress, localPort } = this.connection;
    if (localAddress === undefined) return 'localhost';
    return `${localAddress.includes(':') ? `[${localAddress}]` : localAddress}:${localPort}`;
  }

  get url(): string {
    const { path, search } = this.#context;
    return `${this.scheme}://${this.host}${path === '*' ? '' : path}${search}`;
  }

  get originalPath(): string {
    return this.#context.path;
  }

  get query(): URLSearchParams {
    return (this.#query ??= new URLSearchParams(this.search));
  }

  get upgrade(): string | null {
    return this.#context.head.upgrade ?? null;
  }

  get hasBody(): boolean {
    return this.#context.body !== undefined;
  }

  get body(): AsyncIterable<Uint8Array> {
    return this.#context.reader.stream(this.limits.maxStreamSize, null);
  }

  stream(options?: ReadOptions): AsyncIterable<Uint8Array> {
    const coding = this.#coding(options);
    return this.#context.reader.stream(options?.maxSize ?? this.limits.maxStreamSize, coding);
  }

  async bytes(options?: ReadOptions): Promise<Uint8Array> {
    return this.#whole(options);
  }

  async text(options?: ReadOptions): Promise<string> {
    return decodeText(await this.#whole(options), this.headers.get('content-type'));
  }

  async json(options?: ReadOptions): Promise<unknown> {
    const whole = this.#whole(options);
    const bytes = whole instanceof Promise ? await whole : whole;
    return decodeJson(bytes, this.headers.get('content-type'), this.limits.maxDepth);
  }

  async form(options?: ReadOptions): Promise<FormData> {
    return decodeForm(await this.#whole(options), this.headers.get('content-type'), this.limits.maxDepth);
  }

  parts(options: PartsOptions = {}): AsyncIterable<FormPart> {
    checkOptions('request.parts()', options, PARTS_RULES);
    const chunks = this.stream({ decompress: options.decompress, maxSize: options.maxSize });
    return readParts(chunks, this.headers.get('content-type'), this.limits, options);
  }

  get trailers(): Fields {
    return this.#context.body?.trailers ?? NO_FIELDS;
  }

  get signal(): AbortSignal {
    return this.#context.signal;
  }

  onDone(callback: (outcome: Outcome) => unknown): void {
    this.#context.onDone(callback);
  }

  get state(): RequestState {
    return (this.#context.state ??= {});
  }

  get user(): User | undefined {
    return this.#context.user;
  }

  set user(user: User | undefined) {
    this.#context.user = user;
  }

  get connection(): Connection {
    return this.#context.connection;
  }

  get logger(): Logger {
    return this.#context.settings.logger;
  }

  replyToError(error: unknown): Reply | Promise<Reply> {
    const context = this.#context;
    if (!context.isAbortError(error)) return recover(error, this, context.settings);
    context.stoppedBySignal = true;
    return INTERNAL_ERROR;
  }

  #shareRoute(route: string | undefined): void {
    if (route === this.route) return;
    this.route = route;
    for (let view = this.#nextView; view !== this; view = view.#nextView) view.route = route;
  }

  #whole(options: ReadOptions | undefined): Uint8Array | Promise<Uint8Array> {
    const coding = this.#coding(options);
    return this.#context.reader.whole(options?.maxSize ?? this.limits.maxBodySize, coding);
  }

  #coding(options: ReadOptions | undefined): string | null {
    if (options !== undefined) checkOptions('Reading a body', options, READ_RULES);
    return options?.decompress === false ? null : this.headers.get('content-encoding');
  }
}
